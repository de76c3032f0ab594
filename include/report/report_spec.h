/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which fields the reports have: those of a profile, or a list that the user has written. */
#pragma once

#include "report/report_element.h"

#define MAX_LISTED_FIELDS 128
#define MAX_REPORT_ELEMENTS (MAX_LISTED_FIELDS + 2 * MAX_STAGES + 1)
#define MAX_COMMON_SETS 8

enum profile { PROFILE_COMPAT, PROFILE_STRICT };

/* No element is in it twice. */
struct element_list {
	size_t count;
	uint16_t items[MAX_LISTED_FIELDS];
};

struct common_sets {
	size_t count;
	struct element_list items[MAX_COMMON_SETS];
};

struct report_spec {
	enum profile profile;
	struct element_list fields; /* empty for the profile's own */
};

/* What decides which of the form's fields one report has. */
struct template_key {
	uint32_t has;
	uint8_t digest_count, number_count, section;
	bool named : 1, weighted : 1;
	bool has_other_length : 1; /* The IP header in the section does not give the packet's
				      length. */
	uint8_t unused : 5;
};

/* Appends IANA names that are joined by commas, and logs what is wrong with them. */
int element_list_parse(struct element_list *list, const char *text);
bool element_list_has(const struct element_list *list, uint16_t element);
/* The caller frees it. */
char *element_list_text(const struct element_list *list);

/* The section that the kernel has to copy, given --section. Logs and fails if two are listed. */
int report_spec_section(const struct report_spec *spec, enum section configured);
/* True if the reports carry counters. */
bool report_spec_is_numbered(const struct report_spec *spec);
/* The HAS_ bits of its fields that take a look-up. */
uint32_t report_spec_lookups(const struct report_spec *spec);
bool report_spec_may_have(const struct report_spec *spec, uint16_t element);

/* The HAS_ bits that make a difference to it. */
uint32_t report_spec_has_bits(const struct report_spec *spec);
/* A column for each field, repeats too. Returns how many. */
size_t report_spec_elements(const struct report_spec *spec, struct template_key key,
			    struct report_element items[MAX_REPORT_ELEMENTS]);
bool report_spec_equal(const struct report_spec *a, const struct report_spec *b);
