/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Templates, and Data Records as bytes that a template describes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define IPFIX_VERSION 10
#define IPFIX_HEADER_BYTES 16
#define IPFIX_SET_HEADER_BYTES 4
#define IPFIX_MAX_MESSAGE 65535
#define IPFIX_FIRST_TEMPLATE_ID 256

enum { SET_TEMPLATES = 2, SET_OPTIONS_TEMPLATES = 3 };
#define MAX_TEMPLATE_FIELDS 512
#define BUILDER_MAX_FIELDS 64
#define BUILDER_MAX_BYTES 8192

struct field_spec {
	uint16_t element, length;
	uint32_t enterprise;
};

struct ipfix_template {
	uint16_t id, scope_count, field_count; /* An Options Template has a scope. */
	bool is_variable, has_common, has_repeats;
	size_t min_length; /* of a record */
	struct field_spec fields[];
};

/* Owns templates. One id means one layout for good, in every domain, so none is ever withdrawn. */
struct templates {
	struct ipfix_template **items;
	size_t count;
};

struct record {
	const struct ipfix_template *template;
	uint32_t domain;
	const uint8_t *data;
	size_t length;
	uint32_t octets; /* on the way out: of the packet that it reports */
	bool own_set; /* on the way out: it must not share a Set with another record */
	uint32_t export_time; /* on the way in */
};

/* A record and its template, written side by side so that they cannot disagree. */
struct record_builder {
	uint16_t scope_count, field_count;
	struct field_spec fields[BUILDER_MAX_FIELDS];
	size_t length;
	uint8_t data[BUILDER_MAX_BYTES];
};

/* One field of a record that is being read. Begin with a zeroed one. */
struct field {
	size_t index, end;
	const struct field_spec *spec;
	uint16_t element; /* 0 for an enterprise's */
	const uint8_t *value;
	size_t length;
};

/* The caller frees these two. */
struct ipfix_template *template_new(uint16_t id, const struct field_spec *fields,
				    size_t field_count, size_t scope_count);
struct ipfix_template *template_copy(const struct ipfix_template *template);
size_t template_size(const struct ipfix_template *template);
/* But for their ids. */
bool template_equal(const struct ipfix_template *a, const struct ipfix_template *b);

static inline bool spec_same_element(const struct field_spec *a, const struct field_spec *b)
{
	return a->element == b->element && a->enterprise == b->enterprise;
}

const struct ipfix_template *templates_intern(struct templates *templates,
					      const struct field_spec *fields, size_t field_count,
					      size_t scope_count);
void templates_free(struct templates *templates);

/* Begins an options record whose scope is one number. */
void builder_start(struct record_builder *builder, uint16_t scope_element, uint64_t scope);
void builder_add(struct record_builder *builder, uint16_t element, uint64_t number);
void builder_add_bytes(struct record_builder *builder, uint16_t element, const void *bytes,
		       size_t length);
/* The record points into the draft. */
struct record builder_finish(const struct record_builder *builder, struct templates *templates,
			     uint32_t domain);

bool record_next_field(const struct record *record, struct field *field);

static inline bool record_is_report(const struct record *record)
{
	return !record->template->scope_count;
}
