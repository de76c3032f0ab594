// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/record.h"

#include <assert.h>
#include <stdlib.h>

#include "base/memory.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"

struct ipfix_template *template_new(uint16_t id, const struct field_spec *fields,
				    size_t field_count, size_t scope_count)
{
	struct ipfix_template *template =
		memory_zeroed(sizeof(*template) + field_count * sizeof(*fields));

	*template = (struct ipfix_template){ .id = id,
					     .scope_count = scope_count,
					     .field_count = field_count };
	for (size_t i = 0; i < field_count; i++) {
		bool variable = fields[i].length == IPFIX_VARIABLE_LENGTH;

		template->fields[i] = fields[i];
		template->is_variable |= variable;
		template->min_length += variable ? 1 : fields[i].length;
		template->has_common |= fields[i].element == IE_COMMON_PROPERTIES_ID;
		for (size_t earlier = 0; earlier < i && !template->has_repeats; earlier++)
			template->has_repeats = spec_same_element(&fields[earlier], &fields[i]);
	}
	return template;
}

size_t template_size(const struct ipfix_template *template)
{
	return sizeof(*template) + template->field_count * sizeof(*template->fields);
}

struct ipfix_template *template_copy(const struct ipfix_template *template)
{
	return memcpy(memory_zeroed(template_size(template)), template, template_size(template));
}

static bool has_fields(const struct ipfix_template *template, const struct field_spec *fields,
		       size_t field_count, size_t scope_count)
{
	return template->field_count == field_count && template->scope_count == scope_count &&
	       !memcmp(template->fields, fields, field_count * sizeof(*fields));
}

bool template_equal(const struct ipfix_template *a, const struct ipfix_template *b)
{
	return has_fields(a, b->fields, b->field_count, b->scope_count);
}

const struct ipfix_template *templates_intern(struct templates *templates,
					      const struct field_spec *fields, size_t field_count,
					      size_t scope_count)
{
	struct ipfix_template *template;

	for_each(known, templates)
		if (has_fields(*known, fields, field_count, scope_count))
			return *known;
	template = template_new(IPFIX_FIRST_TEMPLATE_ID + templates->count, fields, field_count,
				scope_count);
	*list_add(templates) = template;
	return template;
}

void templates_free(struct templates *templates)
{
	for_each(template, templates)
		free(*template);
	free(templates->items);
	*templates = (struct templates){};
}

void builder_start(struct record_builder *builder, uint16_t scope_element, uint64_t scope)
{
	builder->scope_count = 1;
	builder->field_count = 0;
	builder->length = 0;
	builder_add(builder, scope_element, scope);
}

void builder_add(struct record_builder *builder, uint16_t element, uint64_t number)
{
	uint8_t bytes[sizeof(number)];
	size_t length = element_length(element);

	assert(length <= sizeof(bytes));
	put_be(bytes, number, length);
	builder_add_bytes(builder, element, bytes, length);
}

void builder_add_bytes(struct record_builder *builder, uint16_t element, const void *bytes,
		       size_t length)
{
	struct field_spec spec = { .element = element, .length = element_length(element) };
	uint8_t *to = builder->data + builder->length;

	assert(builder->field_count < BUILDER_MAX_FIELDS);
	assert(builder->length + 3 + length <= BUILDER_MAX_BYTES);
	builder->fields[builder->field_count++] = spec;
	if (spec.length == IPFIX_VARIABLE_LENGTH)
		to = put_variable_length(to, bytes, length);
	else
		to = mempcpy(to, bytes, length);
	builder->length = to - builder->data;
}

struct record builder_finish(const struct record_builder *builder, struct templates *templates,
			     uint32_t domain)
{
	return (struct record){
		.template = templates_intern(templates, builder->fields, builder->field_count,
					     builder->scope_count),
		.domain = domain,
		.data = builder->data,
		.length = builder->length,
	};
}

bool record_next_field(const struct record *record, struct field *field)
{
	const struct field_spec *spec = &record->template->fields[field->index];
	const uint8_t *at = record->data + field->end;

	if (field->index == record->template->field_count)
		return false;
	field->length = spec->length;
	if (spec->length == IPFIX_VARIABLE_LENGTH) {
		field->length = *at++;
		if (field->length == 255) {
			field->length = get_be(at, 2);
			at += 2;
		}
	}
	field->spec = spec;
	field->element = spec->enterprise ? 0 : spec->element;
	field->value = at;
	field->end = at + field->length - record->data;
	field->index++;
	return true;
}
