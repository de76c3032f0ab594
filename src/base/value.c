// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/value.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define DIGITS "0123456789"

struct unit {
	const char *name;
	uint64_t factor;
};

/*
 * quantity_text() prints the first unit that divides a value. Each table therefore starts with the
 * largest unit, and lists the preferred spelling of a unit before the others. Days are only read.
 */
static const struct unit time_units[] = {
	{ "h", 3600 * SECOND },	 { "m", 60 * SECOND },
	{ "min", 60 * SECOND },	 { "s", SECOND },
	{ "ms", MILLISECOND },	 { "us", MICROSECOND },
	{ "µs", MICROSECOND },	 { "ns", 1 },
	{ "d", 86400 * SECOND }, {},
};

static const struct unit size_units[] = {
	{ "G", 1 << 30 },   { "GB", 1 << 30 },	{ "GiB", 1 << 30 }, { "M", 1 << 20 },
	{ "MB", 1 << 20 },  { "MiB", 1 << 20 }, { "K", 1 << 10 },   { "KB", 1 << 10 },
	{ "KiB", 1 << 10 }, { "", 1 },		{ "B", 1 },	    {},
};

bool value_is_number(const char *text, uint64_t *number)
{
	bool hexadecimal = !strncasecmp(text, "0x", 2);
	const char *digits = hexadecimal ? text + 2 : text;

	if (!*digits || digits[strspn(digits, hexadecimal ? DIGITS "abcdefABCDEF" : DIGITS)])
		return false;
	errno = 0;
	*number = strtoull(digits, NULL, hexadecimal ? 16 : 10);
	return !errno;
}

int value_number(const char *text, uint64_t min, uint64_t max, uint64_t *number)
{
	if (!value_is_number(text, number) || *number < min || *number > max)
		return invalid("'%.64s' is not a whole number from %" PRIu64 " to %" PRIu64, text,
			       min, max);
	return 0;
}

int value_range(const char *text, uint64_t max, uint64_t *low, uint64_t *high)
{
	char *first = string_copy(text), *dash = strchr(first, '-');
	bool good;

	if (dash)
		*dash = '\0';
	good = value_is_number(first, low) && value_is_number(dash ? dash + 1 : first, high);
	free(first);
	if (!good || *low > max || *high > max)
		return invalid("'%.64s' is not a number, or a range LOW-HIGH, from 0 to %" PRIu64,
			       text, max);
	if (*low > *high)
		return invalid("the range '%.64s' runs backwards; put the lower end first", text);
	return 0;
}

/*
 * Reads a decimal number, which may have a decimal point, as an exact fraction. Returns the rest of
 * the text, or NULL if the number is malformed or overflows.
 */
static const char *read_decimal(const char *text, struct fraction *value)
{
	bool point = false, digits = false;

	*value = (struct fraction){ .numerator = 0, .denominator = 1 };
	for (; *text && strchr(DIGITS ".", *text); text++) {
		if (*text == '.') {
			if (point)
				return NULL;
			point = true;
			continue;
		}
		digits = true;
		if (__builtin_mul_overflow(value->numerator, 10, &value->numerator) ||
		    __builtin_add_overflow(value->numerator, *text - '0', &value->numerator) ||
		    __builtin_mul_overflow(value->denominator, point ? 10 : 1, &value->denominator))
			return NULL;
	}
	return digits ? text : NULL;
}

static bool read_quantity(const char *text, const struct unit *unit, uint64_t *amount)
{
	struct fraction value;
	const char *rest = read_decimal(text, &value);

	if (!rest)
		return false;
	rest += strspn(rest, " ");
	while (unit->name && strcasecmp(rest, unit->name) != 0)
		unit++;
	*amount = 0;
	if (!value.numerator && !*rest)
		return true;
	if (!unit->name || __builtin_mul_overflow(value.numerator, unit->factor, amount) ||
	    *amount % value.denominator)
		return false;
	*amount /= value.denominator;
	return true;
}

static const char *quantity_text(uint64_t amount, const struct unit *unit, char *text)
{
	while (amount % unit->factor)
		unit++;
	snprintf(text, VALUE_TEXT_SIZE, "%" PRIu64 "%s", amount / unit->factor, unit->name);
	return text;
}

const char *value_duration_text(uint64_t nanoseconds, char text[VALUE_TEXT_SIZE])
{
	return nanoseconds ? quantity_text(nanoseconds, time_units, text)
			   : memcpy(text, "0s", sizeof("0s"));
}

const char *value_size_text(uint64_t bytes, char text[VALUE_TEXT_SIZE])
{
	return bytes ? quantity_text(bytes, size_units, text) : memcpy(text, "0", sizeof("0"));
}

int value_duration(const char *text, uint64_t min, uint64_t max, uint64_t *nanoseconds)
{
	char low[VALUE_TEXT_SIZE], high[VALUE_TEXT_SIZE];

	if (!read_quantity(text, time_units, nanoseconds))
		return invalid(
			"'%.64s' is not a duration; write a number and a unit (us, ms, s, m, h, d), like 100ms",
			text);
	if (*nanoseconds < min || *nanoseconds > max)
		return invalid("'%.64s' is out of range; use %s to %s", text,
			       value_duration_text(min, low), value_duration_text(max, high));
	return 0;
}

int value_size(const char *text, uint64_t min, uint64_t max, uint64_t *bytes)
{
	char low[VALUE_TEXT_SIZE], high[VALUE_TEXT_SIZE];

	if (!read_quantity(text, size_units, bytes))
		return invalid(
			"'%.64s' is not a size; write bytes, or a number and K, M or G, like 4M",
			text);
	if (*bytes < min || *bytes > max)
		return invalid("'%.64s' is out of range; use %s to %s", text,
			       value_size_text(min, low), value_size_text(max, high));
	return 0;
}

static void reduce(struct fraction *fraction)
{
	uint64_t a = fraction->denominator, b = fraction->numerator;

	while (b) {
		uint64_t rest = a % b;

		a = b;
		b = rest;
	}
	fraction->numerator /= a;
	fraction->denominator /= a;
}

static bool read_fraction(const char *text, struct fraction *fraction)
{
	const char *rest = read_decimal(text, fraction);

	if (!rest)
		return false;
	if (*rest == '/')
		return fraction->denominator == 1 &&
		       value_is_number(rest + 1, &fraction->denominator) && fraction->denominator;
	if (*rest == '%') {
		if (__builtin_mul_overflow(fraction->denominator, 100, &fraction->denominator))
			return false;
		rest++;
	}
	reduce(fraction);
	return !*rest;
}

int value_fraction(const char *text, struct fraction *fraction)
{
	if (!read_fraction(text, fraction) || fraction->numerator > fraction->denominator)
		return invalid(
			"'%.64s' is not a fraction from 0 to 1; write it like 1/1000, 0.001 or 0.1%%",
			text);
	return 0;
}

int value_flag(const char *text, bool *flag)
{
	static const char *const words[] = { "false", "true", "no", "yes", "off", "on", "0", "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (!strcasecmp(text, words[i])) {
			*flag = i % 2;
			return 0;
		}
	}
	return invalid("'%.64s' is neither true nor false", text);
}

int value_choice(const char *text, const char *const *names)
{
	char choices[256] = "";

	for (int i = 0; names[i]; i++) {
		if (!strcasecmp(text, names[i]))
			return i;
		text_append(choices, sizeof(choices), "%s%s",
			    !i		   ? ""
			    : names[i + 1] ? ", "
					   : " or ",
			    names[i]);
	}
	return invalid("'%.64s' is not known; use %s", text, choices);
}
