// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A record as JSON. Numbers are written here, because jansson's stop at 2^63. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "ipfix/wire.h"
#include "report/print.h"

const char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE])
{
	time_t seconds = (time_t)(unix_ns / SECOND);
	struct tm parts;
	size_t length = strftime(text, TIME_TEXT_SIZE, "%FT%T", gmtime_r(&seconds, &parts));

	snprintf(text + length, TIME_TEXT_SIZE - length, ".%09" PRIu64, unix_ns % SECOND);
	memcpy(text + length + (digits ? digits + 1 : 0), "Z", sizeof("Z"));
	return text;
}

static void put_hex(FILE *file, const struct field *field, char separator)
{
	putc_unlocked('"', file);
	for (size_t i = 0; i < field->length; i++) {
		if (i && separator)
			putc_unlocked(separator, file);
		putc_unlocked("0123456789abcdef"[field->value[i] >> 4], file);
		putc_unlocked("0123456789abcdef"[field->value[i] & 0xf], file);
	}
	putc_unlocked('"', file);
}

static void put_string(FILE *file, const struct field *field)
{
	json_t *string = json_stringn((const char *)field->value, field->length);

	if (string)
		json_dumpf(string, file, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
	else
		fputs("null", file);
	json_decref(string);
}

/* With the fewest digits that read back as the same number. */
static void put_float(FILE *file, uint64_t bits)
{
	char text[32] = "null";
	double value;

	memcpy(&value, &bits, sizeof(value));
	for (int digits = 15; digits <= 17 && isfinite(value); digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if (strtod(text, NULL) == value)
			break;
	}
	fputs(text, file);
}

static void put_value(FILE *file, const struct field *field)
{
	enum element_type type = element_get(field->element)->type;
	uint64_t number = field->length <= 8 ? wire_get(field->value, field->length) : 0;
	char text[TIME_TEXT_SIZE];

	switch (type) {
	case TYPE_UNSIGNED8:
	case TYPE_UNSIGNED16:
	case TYPE_UNSIGNED32:
	case TYPE_UNSIGNED64:
		fprintf(file, "%" PRIu64, number);
		break;
	case TYPE_FLOAT64:
		put_float(file, number);
		break;
	case TYPE_BOOLEAN:
		fputs(number == IPFIX_TRUE ? "true" : "false", file);
		break;
	case TYPE_STRING:
		put_string(file, field);
		break;
	case TYPE_DATE_TIME_MILLISECONDS:
		fprintf(file, "\"%s\"", print_time(number * MILLISECOND, 3, text));
		break;
	case TYPE_DATE_TIME_MICROSECONDS:
		fprintf(file, "\"%s\"", print_time(wire_to_nanoseconds(number), 6, text));
		break;
	case TYPE_IPV4_ADDRESS:
	case TYPE_IPV6_ADDRESS:
		fprintf(file, "\"%s\"",
			inet_ntop(type == TYPE_IPV4_ADDRESS ? AF_INET : AF_INET6, field->value,
				  text, sizeof(text)));
		break;
	default:
		put_hex(file, field, type == TYPE_MAC_ADDRESS ? ':' : '\0');
	}
}

static size_t occurrences(const struct ipfix_template *template, size_t end, uint16_t element)
{
	size_t count = 0;

	for (size_t i = 0; i < end; i++)
		count += template->fields[i].element == element;
	return count;
}

static void put_array(FILE *file, const struct record *record, struct field field)
{
	uint16_t element = field.element;

	putc_unlocked('[', file);
	put_value(file, &field);
	while (record_next_field(record, &field)) {
		if (field.element == element) {
			putc_unlocked(',', file);
			put_value(file, &field);
		}
	}
	putc_unlocked(']', file);
}

void print_json(FILE *file, const struct record *record)
{
	const struct ipfix_template *template = record->template;
	struct field field = {};

	while (record_next_field(record, &field)) {
		if (occurrences(template, field.index, field.element) > 1)
			continue;
		fputs_unlocked(field.index == 1 ? "{\"" : ",\"", file);
		fputs_unlocked(element_get(field.element)->name, file);
		fputs_unlocked("\":", file);
		if (occurrences(template, template->field_count, field.element) > 1)
			put_array(file, record, field);
		else
			put_value(file, &field);
	}
	fputs_unlocked("}\n", file);
}
