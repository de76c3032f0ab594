/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * IPFIX templates and Data Records, for both export and collection. A record is a run of encoded
 * bytes with the template that describes them, and owns neither. This module also builds options
 * records, and iterates over a record's fields.
 */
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
	uint16_t id, scope_count, field_count; /* Only an Options Template has scope fields. */
	/*
	 * These say whether the template has a variable-length field, a commonPropertiesId, and an
	 * element that occurs more than once.
	 */
	bool is_variable, has_common, has_repeats;
	size_t min_length; /* the length of the shortest possible record */
	struct field_spec fields[];
};

/*
 * A set of templates, which it owns. Each Template ID stands for the same fields permanently and in
 * every Observation Domain, so a template never has to be withdrawn.
 */
struct templates {
	struct ipfix_template **items;
	size_t count;
};

struct record {
	const struct ipfix_template *template;
	uint32_t domain;
	const uint8_t *data;
	size_t length;
	uint32_t octets; /* when exporting: the size of the packet that the record reports */
	bool own_set; /* when exporting: the record must not share a Set with another record */
	uint32_t export_time; /* when collecting: the Export Time of the record's message */
};

/* Builds a record and its template together, field by field, so that they cannot disagree. */
struct record_builder {
	uint16_t scope_count, field_count;
	struct field_spec fields[BUILDER_MAX_FIELDS];
	size_t length;
	uint8_t data[BUILDER_MAX_BYTES];
};

/*
 * An iterator for record_next_field(), which describes the current field. Start with a zeroed one.
 */
struct field {
	size_t index, end;
	const struct field_spec *spec;
	uint16_t element; /* the IANA element id, or 0 for an enterprise-specific element */
	const uint8_t *value;
	size_t length;
};

/* These two return a new template, which the caller frees with free(). */
struct ipfix_template *template_new(uint16_t id, const struct field_spec *fields,
				    size_t field_count, size_t scope_count);
struct ipfix_template *template_copy(const struct ipfix_template *template);
/* Returns the number of bytes that the template occupies in memory. */
size_t template_size(const struct ipfix_template *template);
/* Returns true if the templates have the same fields and scope. Their ids are not compared. */
bool template_equal(const struct ipfix_template *a, const struct ipfix_template *b);

static inline bool spec_same_element(const struct field_spec *a, const struct field_spec *b)
{
	return a->element == b->element && a->enterprise == b->enterprise;
}

/*
 * Returns the set's template with these fields and scope. If there is none yet, it adds one with
 * the next free Template ID.
 */
const struct ipfix_template *templates_intern(struct templates *templates,
					      const struct field_spec *fields, size_t field_count,
					      size_t scope_count);
void templates_free(struct templates *templates);

/* Starts an options record with a single scope field, whose value is a number. */
void builder_start(struct record_builder *builder, uint16_t scope_element, uint64_t scope);
/* Appends a numeric field, with the full length of the element's type. */
void builder_add(struct record_builder *builder, uint16_t element, uint64_t number);
/* Appends a field. If the element's type has a fixed length, `length` must equal it. */
void builder_add_bytes(struct record_builder *builder, uint16_t element, const void *bytes,
		       size_t length);
/*
 * Returns the finished record, whose template is interned in `templates`. The record's data points
 * into the builder.
 */
struct record builder_finish(const struct record_builder *builder, struct templates *templates,
			     uint32_t domain);

/*
 * Advances to the next field, or returns false after the last one. It does not check bounds, so the
 * record must be known to fit its template.
 */
bool record_next_field(const struct record *record, struct field *field);

/* Returns true unless the record is an options record. */
static inline bool record_is_report(const struct record *record)
{
	return !record->template->scope_count;
}
