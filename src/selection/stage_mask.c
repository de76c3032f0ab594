// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_mask.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/log.h"
#include "selection/graph.h"

#define PART_WORDS (MAX_MASK_PAYLOAD / 8)
#define VERSION_SHIFT 60

const struct mask_part mask_parts[MASK_PARTS] = {
	{ "ipv4", 20, 0 },
	{ "ipv6", 40, 0 },
	{ "payload", MAX_MASK_PAYLOAD, RAW_PAYLOAD },
};

/*
 * Stores the value of each hexadecimal digit, and skips a leading 0x and any _ between digits.
 * Returns the number of digits, or a negative errno.
 */
static int read_digits(const char *text, uint8_t digits[2 * MAX_MASK_PAYLOAD], size_t max_bytes)
{
	const char *at = strncmp(text, "0x", 2) != 0 ? text : text + 2;
	size_t count = 0;

	for (; *at == '_' || isxdigit((unsigned char)*at); at++) {
		if (*at != '_' && count == 2 * max_bytes)
			return invalid("'%.64s' has over %zu bytes; shorten it", text, max_bytes);
		if (*at != '_')
			digits[count++] = isdigit((unsigned char)*at) ? *at - '0' : *at - 'a' + 10;
	}
	return *at || !count ? invalid("'%.64s' is not hexadecimal; write it like 00ff", text)
			     : (int)count;
}

/*
 * Parses a big-endian number of `length` bytes, which may lack its leading zeros. Returns the
 * number of digits, or a negative errno.
 */
static int read_number(const char *text, size_t length, uint8_t bytes[MAX_MASK_PAYLOAD])
{
	uint8_t digits[2 * MAX_MASK_PAYLOAD] = {};
	int count = read_digits(text, digits, length);

	memset(bytes, 0, MAX_MASK_PAYLOAD);
	for (int i = 0; i < count; i++)
		bytes[length - 1 - i / 2] |= digits[count - 1 - i] << i % 2 * 4;
	return count;
}

int stage_read_mask(const struct mask_part *part, const char *text, uint8_t bytes[MAX_MASK_PAYLOAD])
{
	int count = read_digits(text, (uint8_t[2 * MAX_MASK_PAYLOAD]){}, part->max_bytes);

	if (count > 0 && count % 2)
		return invalid(
			"the mask '%.64s' ends within a byte; give two digits for each, from the first on",
			text);
	return count < 0 ? count : read_number(text, count / 2, bytes) / 2;
}

static void bytes_to_words(const uint8_t *bytes, uint64_t words[PART_WORDS])
{
	for (size_t i = 0; i < PART_WORDS; i++)
		words[i] = get_be(bytes + 8 * i, 8);
}

/*
 * Adds the tests for one LOW[-HIGH]. They become exits->no, so that a packet outside the interval
 * that is added next is tested against this one.
 */
static int add_interval(struct chain *chain, const struct mask_part *part, const uint8_t *mask,
			size_t length, char *text, struct exits *exits)
{
	uint8_t low[MAX_MASK_PAYLOAD], high[MAX_MASK_PAYLOAD];
	const char *first = strsep(&text, "-");
	uint64_t words[3][PART_WORDS];

	if (read_number(first, length, low) < 0 || read_number(text ?: first, length, high) < 0)
		return -EINVAL;
	if (memcmp(low, high, length) > 0)
		return invalid("the range from '%.64s' runs backwards; put the lower end first",
			       first);
	for (size_t i = 0; !text && i < length; i++)
		if (low[i] & ~mask[i])
			return invalid(
				"'%.64s' has bits outside its mask, so nothing matches; give it the mask's length",
				first);
	bytes_to_words(mask, words[0]);
	bytes_to_words(low, words[1]);
	bytes_to_words(high, words[2]);
	exits->no = graph_wide_test(chain, FIELD_RAW + part->offset, howmany(length, 8), words[0],
				    words[1], words[2], *exits);
	return 0;
}

/*
 * Adds the tests for MASK:LOW[-HIGH][,...], and sets *first to where they begin. Returns the mask's
 * length in bytes, or a negative errno.
 */
static int add_part(struct chain *chain, const struct mask_part *part, const char *text,
		    struct exits exits, uint16_t *first)
{
	char *copy = string_copy(text), *intervals = copy;
	const char *mask_text = strsep(&intervals, ":");
	uint8_t mask[MAX_MASK_PAYLOAD] = {};
	int length = intervals ? stage_read_mask(part, mask_text, mask)
			       : invalid("%s= has no values; write it like %s=00ff:0001-0007,0020",
					 part->key, part->key);

	while (length > 0 && intervals)
		length = add_interval(chain, part, mask, length, strsep(&intervals, ","), &exits)
				 ?: length;
	free(copy);
	*first = exits.no;
	return length;
}

static int find_part_values(const struct stage_parser *parser, const char *values[MASK_PARTS])
{
	for (size_t i = 0; i < parser->count; i++) {
		size_t part = 0;

		while (part < MASK_PARTS && !stage_value(parser->words[i], mask_parts[part].key))
			part++;
		if (part == MASK_PARTS)
			return invalid("'%.64s' is not known; use ipv4=, ipv6= or payload=",
				       parser->words[i]);
		if (values[part])
			return invalid("%s= is given twice; keep one", mask_parts[part].key);
		values[part] = stage_value(parser->words[i], mask_parts[part].key);
	}
	return parser->count
		       ? 0
		       : invalid("a mask is missing; write one like payload=0000ffff:00000035");
}

int stage_parse_mask(struct stage_parser *parser)
{
	uint16_t rest = TEST_ACCEPT, headers[] = { TEST_REJECT, TEST_REJECT };
	const char *values[MASK_PARTS] = {};
	struct chain *chain = parser->chain;
	int status = find_part_values(parser, values);

	if (!status && values[MASK_PAYLOAD])
		status = add_part(chain, &mask_parts[MASK_PAYLOAD], values[MASK_PAYLOAD],
				  (struct exits){ .yes = TEST_ACCEPT, .no = TEST_REJECT }, &rest);
	parser->stage->reach = MAX(status, 0);
	for (size_t part = MASK_IPV4; part <= MASK_IPV6; part++)
		if (status >= 0 && values[part])
			status = add_part(chain, &mask_parts[part], values[part],
					  (struct exits){ .yes = rest, .no = TEST_REJECT },
					  &headers[part]);
	if (status < 0)
		return status;

	/* The IP version, in the top four bits of the first word, chooses the header's mask. */
	if (values[MASK_IPV4] || values[MASK_IPV6])
		rest = graph_test(
			chain, FIELD_RAW, UINT64_MAX, 0, (UINT64_C(5) << VERSION_SHIFT) - 1,
			(struct exits){ .yes = headers[MASK_IPV4], .no = headers[MASK_IPV6] });
	parser->stage->match.first_test = rest;
	return graph_check(chain);
}
