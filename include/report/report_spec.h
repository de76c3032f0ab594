/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decides which fields Packet Reports have: either those of a --profile, or the list that the user
 * gave with --fields, or both. It also parses and prints such lists of IANA names.
 */
#pragma once

#include "report/report_element.h"

#define MAX_LISTED_FIELDS 128
#define MAX_PROFILE_FIELDS 32
#define MAX_REPORT_ELEMENTS (MAX_LISTED_FIELDS + MAX_PROFILE_FIELDS + 2 * MAX_STAGES)
#define MAX_COMMON_SETS 8

enum profile { PROFILE_COMPAT, PROFILE_STRICT };

/* A list of Information Element ids, without duplicates. */
struct element_list {
	size_t count;
	uint16_t items[MAX_LISTED_FIELDS];
};

/* The sets of fields that --common sends as Common Properties. */
struct common_sets {
	size_t count;
	struct element_list items[MAX_COMMON_SETS];
};

struct report_spec {
	enum profile profile;
	struct element_list fields; /* If this is empty, the profile chooses the fields. */
	bool adds_fields; /* The list began with +, so reports have the profile's fields too. */
};

/*
 * The facts about a packet that decide which fields of a report_spec its report has, and thus its
 * template. Keys are compared with memcmp(), so there must be no padding.
 */
struct template_key {
	uint32_t has;
	uint32_t details; /* DETAIL_ bits */
	uint8_t digest_count, number_count, section;
	/* `named`: the interface has a name. `weighted`: each packet has its own probability. */
	bool named : 1, weighted : 1;
	bool has_budget : 1;
	/* The IP header in the section does not give the packet's true length. */
	bool has_other_length : 1;
	uint8_t tunnel : 4; /* the kind of the packet's tunnel, if that has an identifier */
};

/* Parses a comma-separated list of IANA element names, and appends the elements to `list`. */
int element_list_parse(struct element_list *list, const char *text);
bool element_list_has(const struct element_list *list, uint16_t element);
/* Returns the elements' names, separated by commas. The caller frees the string. */
char *element_list_text(const struct element_list *list);

/* Appends one value of --fields. A + before the first keeps the fields of the profile. */
int report_spec_add_fields(struct report_spec *spec, const char *text);
/* Returns true if reports have the listed fields and not those of the profile. */
bool report_spec_is_exact(const struct report_spec *spec);
/* Returns the DETAIL_ bits of the listed fields. */
unsigned int report_spec_details(const struct report_spec *spec);

/*
 * Returns the enum section that the BPF program has to copy. That is the section in the list, if it
 * has one or is exact; otherwise it is `configured`, the value of --section. It fails if the list
 * has two sections.
 */
int report_spec_section(const struct report_spec *spec, enum section configured);
/*
 * Returns true if reports have the fields of the compat profile, with the router state that is
 * known.
 */
bool report_spec_is_compat(const struct report_spec *spec);

/* Returns true if reports carry the sequence's counts of observed or selected packets. */
bool report_spec_is_numbered(const struct report_spec *spec);
/* Returns the HAS_ bits of the listed fields that need a route or AS number lookup. */
uint32_t report_spec_lookups(const struct report_spec *spec);
/* Returns true if the report of some packet could contain the element. */
bool report_spec_may_have(const struct report_spec *spec, uint16_t element);

/* Returns the HAS_ bits that affect which fields a report has. */
uint32_t report_spec_has_bits(const struct report_spec *spec);
/*
 * Fills `items` with the fields of the template for `key`, in order, and returns their number. A
 * repeated element has one item for each occurrence.
 */
size_t report_spec_elements(const struct report_spec *spec, struct template_key key,
			    struct report_element items[MAX_REPORT_ELEMENTS]);
bool report_spec_equal(const struct report_spec *a, const struct report_spec *b);
