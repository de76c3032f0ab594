// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/record.h"

#include <assert.h>
#include <stdlib.h>

#include "ipfix/wire.h"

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
		template->least_length += variable ? 1 : fields[i].length;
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

void draft_start(struct draft *draft, uint16_t scope_element, uint64_t scope)
{
	draft->scope_count = 1;
	draft->field_count = 0;
	draft->length = 0;
	draft_add(draft, scope_element, scope);
}

void draft_add(struct draft *draft, uint16_t element, uint64_t number)
{
	uint8_t bytes[sizeof(number)];
	size_t length = element_length(element);

	assert(length <= sizeof(bytes));
	wire_put(bytes, number, length);
	draft_add_bytes(draft, element, bytes, length);
}

void draft_add_bytes(struct draft *draft, uint16_t element, const void *bytes, size_t length)
{
	struct field_spec spec = { .element = element, .length = element_length(element) };
	uint8_t *to = draft->data + draft->length;

	assert(draft->field_count < DRAFT_MAX_FIELDS);
	assert(draft->length + 3 + length <= DRAFT_MAX_BYTES);
	draft->fields[draft->field_count++] = spec;
	if (spec.length == IPFIX_VARIABLE_LENGTH)
		to = wire_put_variable(to, bytes, length);
	else
		to = mempcpy(to, bytes, length);
	draft->length = to - draft->data;
}

struct record draft_finish(const struct draft *draft, struct templates *templates, uint32_t domain)
{
	return (struct record){
		.template = templates_intern(templates, draft->fields, draft->field_count,
					     draft->scope_count),
		.domain = domain,
		.data = draft->data,
		.length = draft->length,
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
			field->length = wire_get(at, 2);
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
