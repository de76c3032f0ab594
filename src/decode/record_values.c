// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "decode/record_values.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/value.h"
#include "ipfix/encoding.h"

uint64_t field_number(const struct field *field)
{
	return field->length <= 8 ? get_be(field->value, field->length) : 0;
}

/* Finds the first field of this element. If there is none, returns false and an empty field. */
static bool find_field(const struct record *record, uint16_t element, struct field *field)
{
	for (*field = (struct field){}; record_next_field(record, field);)
		if (field->element == element)
			return true;
	*field = (struct field){ .value = record->data };
	return false;
}

uint64_t record_number(const struct record *record, uint16_t element)
{
	struct field field;

	find_field(record, element, &field);
	return field_number(&field);
}

double record_float(const struct record *record, uint16_t element)
{
	struct field field;

	find_field(record, element, &field);
	return field.length == sizeof(float) || field.length == sizeof(double)
		       ? get_float(field.value, field.length)
		       : NAN;
}

bool record_has(const struct record *record, uint16_t element)
{
	return find_field(record, element, &(struct field){});
}

const char *record_text(const struct record *record, uint16_t element, char *text, size_t size)
{
	struct field field;

	find_field(record, element, &field);
	text_escape(text, size, (const char *)field.value,
		    strnlen((const char *)field.value, field.length));
	return text;
}
