// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/record.h"

#include <assert.h>
#include <stdlib.h>

#include "ipfix/wire.h"

const struct ipfix_template *templates_intern(struct templates *templates,
					      const struct field_spec *fields, size_t field_count,
					      size_t scope_count)
{
	size_t bytes = field_count * sizeof(*fields);
	struct ipfix_template *template;

	for_each(known, templates)
		if ((*known)->field_count == field_count && (*known)->scope_count == scope_count &&
		    !memcmp((*known)->fields, fields, bytes))
			return *known;

	template = memory_zeroed(sizeof(*template) + bytes);
	template->id = IPFIX_FIRST_TEMPLATE_ID + templates->count;
	template->field_count = field_count;
	template->scope_count = scope_count;
	memcpy(template->fields, fields, bytes);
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
	struct field_spec spec = { element, element_length(element) };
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
	field->element = spec->element;
	field->value = at;
	field->end = at + field->length - record->data;
	field->index++;
	return true;
}
