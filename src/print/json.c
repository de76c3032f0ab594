// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* This file formats numbers itself, because jansson's integers are signed and end at 2^63 - 1. */
#include "print/json.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <time.h>

#include "decode/interpretations.h"
#include "decode/label.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"

/* RFC 5103 gives the other direction of a biflow IANA's elements under this enterprise number. */
#define REVERSE_ENTERPRISE 29305

/*
 * The buffer holds the longest possible line. A byte of the record takes at most six characters, as
 * in \u0000. Each field also needs room for its name and punctuation, even if it has no bytes.
 */
static char line[6 * IPFIX_MAX_MESSAGE + 160 * MAX_TEMPLATE_FIELDS + 16 * LABEL_SIZE];

/* Each put_ function writes at `to`, and returns the end of what it wrote. */
static char *put_unsigned(char *to, uint64_t number)
{
	char digits[20], *first = digits + sizeof(digits);

	do
		*--first = (char)('0' + number % 10);
	while (number /= 10);
	return mempcpy(to, first, digits + sizeof(digits) - first);
}

char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE])
{
	static char last[sizeof("2000-01-01T00:00:00")];
	static time_t last_seconds = -1;
	time_t seconds = (time_t)(unix_ns / SECOND);
	char *end;

	if (seconds != last_seconds)
		strftime(last, sizeof(last), "%FT%T", gmtime_r(&seconds, &(struct tm){}));
	last_seconds = seconds;
	end = stpcpy(text, last);
	/*
	 * Adding SECOND keeps the fraction's leading zeros. The point then overwrites the extra 1.
	 */
	put_unsigned(end, SECOND + unix_ns % SECOND);
	*end = '.';
	return stpcpy(end + (digits ? digits + 1 : 0), "Z");
}

static char *put_hex(char *to, const struct field *field, char separator)
{
	*to++ = '"';
	for (size_t i = 0; i < field->length; i++) {
		if (i && separator)
			*to++ = separator;
		*to++ = "0123456789abcdef"[field->value[i] >> 4];
		*to++ = "0123456789abcdef"[field->value[i] & 0xf];
	}
	*to++ = '"';
	return to;
}

/*
 * Trailing NUL bytes are padding and are removed. Ill-formed UTF-8 becomes null, because RFC 7011
 * section 6.1.6 asks collectors to ignore such values.
 */
static char *put_string(char *to, const void *bytes, size_t length)
{
	json_t *string;

	while (length && !((const char *)bytes)[length - 1])
		length--;
	string = json_stringn(bytes, length);
	to = string ? to + json_dumpb(string, to, 6 * length + 2,
				      JSON_ENCODE_ANY | JSON_ENSURE_ASCII)
		    : stpcpy(to, "null");
	json_decref(string);
	return to;
}

/* Writes the fewest digits that read back as the same number, or null if it is not finite. */
static char *put_float(char *to, const struct field *field)
{
	double value = get_float(field->value, field->length);
	bool narrow = field->length == sizeof(float);
	char text[40] = "null";

	for (int digits = narrow ? 6 : 15; digits <= 17 && isfinite(value); digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if ((narrow ? strtof(text, NULL) : strtod(text, NULL)) == value)
			break;
	}
	return stpcpy(to, text);
}

static char *put_signed(char *to, uint64_t number, size_t length)
{
	uint64_t sign = UINT64_C(1) << (8 * length - 1);

	if (!(number & sign))
		return put_unsigned(to, number);
	*to++ = '-';
	return put_unsigned(to, 2 * sign - number);
}

static char *put_time(char *to, const struct field *field, enum element_type type)
{
	uint64_t time_ns = 0;

	if (!field_decode_time(field, &time_ns))
		return get_be(field->value, field->length) ? put_hex(to, field, '\0')
							   : stpcpy(to, "null");
	*to++ = '"';
	return stpcpy(print_time(time_ns, 3 * (int)(type - TYPE_DATE_TIME_SECONDS), to), "\"");
}

static char *put_address(char *to, const struct field *field)
{
	*to++ = '"';
	if (field->length == 16)
		return stpcpy(to + strlen(inet_ntop(AF_INET6, field->value, to, INET6_ADDRSTRLEN)),
			      "\"");
	for (size_t i = 0; i < 4; i++) {
		to = put_unsigned(to, field->value[i]);
		*to++ = i < 3 ? '.' : '"';
	}
	return to;
}

/* Returns the field's IANA element, which for a reverse element is its forward counterpart. */
static uint16_t element_of(const struct field *field)
{
	return field->spec->enterprise == REVERSE_ENTERPRISE ? field->spec->element
							     : field->element;
}

/*
 * A value is written in hexadecimal if its element is unknown, or its length is invalid for its
 * type.
 */
static char *put_value(char *to, const struct field *field)
{
	const struct element *element = element_get(element_of(field));
	enum element_type type = element ? element->type : TYPE_OCTET_ARRAY;
	bool is_number = field->length && field->length <= 8;
	uint64_t number = is_number ? get_be(field->value, field->length) : 0;

	if (type >= TYPE_UNSIGNED8 && type <= TYPE_UNSIGNED256 && is_number)
		return put_unsigned(to, number);
	if (type == TYPE_SIGNED32 && is_number)
		return put_signed(to, number, field->length);
	if (type == TYPE_FLOAT64 && (field->length == 4 || field->length == 8))
		return put_float(to, field);
	if (type == TYPE_STRING)
		return put_string(to, field->value, field->length);
	if (field->length != element_length(element_of(field)))
		return put_hex(to, field, '\0');
	if (type == TYPE_BOOLEAN)
		return stpcpy(to, number == IPFIX_TRUE	  ? "true"
				  : number == IPFIX_FALSE ? "false"
							  : "null");
	if (type >= TYPE_DATE_TIME_SECONDS && type <= TYPE_DATE_TIME_NANOSECONDS)
		return put_time(to,
				&(struct field){ .element = element_of(field),
						 .value = field->value,
						 .length = field->length },
				type);
	if (type == TYPE_IPV4_ADDRESS || type == TYPE_IPV6_ADDRESS)
		return put_address(to, field);
	return put_hex(to, field, type == TYPE_MAC_ADDRESS ? ':' : '\0');
}

static char *put_key(char *to, const struct field *field)
{
	const struct element *element = element_get(element_of(field));

	*to++ = '"';
	if (element && !field->element)
		to += sprintf(to, "reverse%c%s", toupper((unsigned char)*element->name),
			      element->name + 1);
	else if (element)
		to = stpcpy(to, element->name);
	else
		to = put_unsigned(stpcpy(put_unsigned(to, field->spec->enterprise), "."),
				  field->spec->element);
	return stpcpy(to, "\":");
}

/*
 * Counts the element among the template's first `end` fields. Returns 0 without counting if the
 * template repeats no element.
 */
static size_t occurrences(const struct ipfix_template *template, size_t end,
			  const struct field_spec *spec)
{
	size_t count = 0;

	for (size_t i = 0; template->has_repeats && i < end; i++)
		count += spec_same_element(&template->fields[i], spec);
	return count;
}

static char *put_array(char *to, const struct record *record, struct field field)
{
	const struct field_spec *spec = field.spec;

	to = put_value(stpcpy(to, "["), &field);
	while (record_next_field(record, &field))
		if (spec_same_element(field.spec, spec))
			to = put_value(stpcpy(to, ","), &field);
	return stpcpy(to, "]");
}

static char *put_member(char *to, const char *key, const char *text)
{
	return *text ? put_string(to + sprintf(to, ",\"%s\":", key), text, strlen(text)) : to;
}

static char *put_holder(char *to, const char *key, const struct holder *holder)
{
	if (!holder)
		return to;
	to += sprintf(to, "\"%s\":{\"kind\":\"%s\"", key, holder_kind_names[holder->kind]);
	to = put_member(to, "namespace", holder->namespace);
	to = put_member(to, "name", holder->name);
	return stpcpy(put_member(to, "workload", holder->workload), "},");
}

static char *put_holders(char *to, const struct interpretations *interpretations,
			 const struct record *report)
{
	struct decoded_report decoded;

	report_decode(&decoded, report, false);
	to = put_holder(to, "@source", interpretations_holder(interpretations, &decoded, true));
	return put_holder(to, "@destination",
			  interpretations_holder(interpretations, &decoded, false));
}

void print_json(const struct interpretations *interpretations, const struct origin *origin,
		const struct record *record)
{
	const struct ipfix_template *template = record->template;
	char *to = stpcpy(line, "{");
	struct field field = {};

	if (origin) {
		to = put_string(stpcpy(to, "\"@origin\":"), origin->name, strlen(origin->name));
		to = stpcpy(put_unsigned(stpcpy(to, ",\"@domain\":"), record->domain), ",");
	}
	if (interpretations->address_names && record_is_report(record))
		to = put_holders(to, interpretations, record);
	while (record_next_field(record, &field)) {
		if (occurrences(template, field.index, field.spec) > 1)
			continue;
		to = put_key(to, &field);
		if (occurrences(template, template->field_count, field.spec) > 1)
			to = put_array(to, record, field);
		else
			to = put_value(to, &field);
		*to++ = ',';
	}
	fwrite_unlocked(line, 1, stpcpy(to - 1, "}\n") - line, stdout);
}
