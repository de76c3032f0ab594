// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_hash.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"
#include "selection/stage_mask.h"

#define DEFAULT_SIZE 8
#define MAX_INIT_FILE 4096

/* The first three settings are the masks, in the order of mask_parts. */
enum setting {
	SET_IPV4,
	SET_IPV6,
	SET_PAYLOAD,
	SET_OUTMASK,
	SET_RANGE,
	SET_OFFSET,
	SET_SIZE,
	SET_INIT,
	SET_DIGEST,
	SET_EXPORT_INIT,
	SET_FLOW,
	SET_COUNT
};

static const char *const function_names[] = { "bob", "ipsx", "crc", NULL };
static const char *const setting_names[] = { "ipv4=",  "ipv6=",	      "payload=", "outmask=",
					     "range=", "offset=",     "size=",	  "init=",
					     "digest", "export-init", "flow" };

static uint32_t output_max(const struct stage *stage)
{
	return stage->hash.output_mask;
}

/*
 * Returns the hash output with this number, where the values that the output mask allows are
 * numbered from 0 in ascending order.
 */
static uint32_t nth_output(const struct stage *stage, uint64_t number)
{
	uint32_t value = 0;

	for (uint32_t bits = output_max(stage); bits; bits &= bits - 1, number >>= 1)
		value |= number & 1 ? bits & -bits : 0;
	return value;
}

static uint64_t output_count(const struct stage *stage)
{
	return UINT64_C(1) << __builtin_popcount(output_max(stage));
}

/* Returns how many of the values that the output mask allows are less than the bound. */
static uint64_t outputs_below(const struct stage *stage, uint64_t bound)
{
	uint64_t low = 0, high = output_count(stage);

	while (low < high) {
		uint64_t middle = (low + high) / 2;

		if (nth_output(stage, middle) < bound)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Sets the first range to that share of the possible outputs, beginning at 0. */
static int parse_fraction(struct stage *stage, const char *text)
{
	struct fraction fraction;
	uint64_t width;
	int err = value_fraction(text, &fraction);

	if (err)
		return err;
	width = (unsigned __int128)output_count(stage) * fraction.numerator / fraction.denominator;
	if (!width)
		return invalid("'%.64s' holds none of the hash's values; the least is 1/%" PRIu64,
			       text, output_count(stage));
	stage->hash.ranges[0].high = nth_output(stage, width - 1);
	return 0;
}

static int parse_output_mask(struct stage *stage, const char *text)
{
	char *number = string_format("%s%s", strncmp(text, "0x", 2) != 0 ? "0x" : "", text);
	uint64_t mask = 0;
	int err = 0;

	if (!value_is_number(number, &mask) || !mask || mask > output_max(stage))
		err = invalid(
			"'%.64s' is not a mask of the hash's bits; write it in hexadecimal, from 1 to %x",
			text, output_max(stage));
	stage->hash.output_mask = mask;
	free(number);
	return err;
}

/*
 * Lists the bytes that make up the hash's input, for each IP version. If only one version has a
 * mask for its header, packets of the other are not selected.
 */
static int parse_masks(struct stage *stage, const char *const values[SET_COUNT])
{
	uint8_t masks[MASK_PARTS][MAX_MASK_PAYLOAD] = {};
	int length = 0;

	for (size_t part = 0; length >= 0 && part < MASK_PARTS; part++)
		length = values[part]
				 ? stage_read_mask(&mask_parts[part], values[part], masks[part])
				 : 0;
	if (length < 0)
		return length;
	if (values[SET_OFFSET] || values[SET_SIZE] || stage->hash.function == HASH_IPSX)
		return invalid(
			"masks replace the key, so they go with neither offset=, size= nor ipsx; use bob and payload=");
	stage->traits |= TRAIT_MASKED_KEY;
	stage->hash.size = length;
	for (size_t family = MASK_IPV4; family <= MASK_IPV6; family++) {
		struct key_bytes *key_bytes = &stage->hash.key_bytes[family];

		if (!values[family] && values[!family]) {
			stage->hash.needs = family == MASK_IPV4 ? HAS_IPV6 : HAS_IPV4;
			continue;
		}
		for (size_t offset = 0; offset < RAW_BYTES; offset++) {
			key_bytes->offsets[key_bytes->count] = offset;
			key_bytes->masks[key_bytes->count] =
				offset < RAW_PAYLOAD ? masks[family][offset]
						     : masks[MASK_PAYLOAD][offset - RAW_PAYLOAD];
			key_bytes->count += key_bytes->masks[key_bytes->count] != 0;
		}
		if (!key_bytes->count)
			return invalid("the masks leave no byte to hash; set some of their bits");
	}
	return 0;
}

static int choose_flow_key(struct stage *stage, const char *const values[SET_COUNT])
{
	if (values[SET_OFFSET] || values[SET_SIZE] || stage->traits & TRAIT_MASKED_KEY ||
	    stage->hash.function == HASH_IPSX)
		return invalid(
			"flow replaces the key, so it goes with neither offset=, size=, masks nor ipsx; write it like 'hash bob 1/100 flow'");
	stage->traits |= TRAIT_FLOW_KEY;
	stage->variation = VARIES_NEVER;
	stage->hash.size = 0;
	return 0;
}

static int compare_ranges(const void *a, const void *b)
{
	return COMPARE(((const struct hash_range *)a)->low, ((const struct hash_range *)b)->low);
}

static int parse_ranges(struct stage *stage, const char *text)
{
	struct hash_range *ranges = stage->hash.ranges;
	char *copy = string_copy(text), *rest = copy;
	size_t count = 0;
	int err = 0;

	while (!err && rest) {
		uint64_t low, high;

		err = value_range(strsep(&rest, ","), output_max(stage), &low, &high);
		if (!err && count == MAX_RANGES)
			err = invalid("a hash has at most %d ranges; merge some", MAX_RANGES);
		if (!err)
			ranges[count++] = (struct hash_range){ .low = low, .high = high };
	}
	free(copy);

	stage->hash.range_count = count;
	qsort(ranges, count, sizeof(*ranges), compare_ranges);
	for (size_t i = 1; !err && i < count; i++)
		if (ranges[i].low <= ranges[i - 1].high)
			err = invalid("the ranges %u-%u and %u-%u overlap; make them disjoint",
				      ranges[i - 1].low, ranges[i - 1].high, ranges[i].low,
				      ranges[i].high);
	return err;
}

/* The initialiser is a secret, so no message quotes it. */
static int parse_init(struct stage *stage, const char *text, const char *directory)
{
	char *path = *text == '@' ? file_path_from(directory, text + 1) : NULL, *content = NULL;
	int err = path ? file_read_text(path, MAX_INIT_FILE, &content) : 0;
	uint64_t init = 0;

	if (!err &&
	    (!value_is_number(content ? text_trim(content) : text, &init) || init > UINT32_MAX))
		err = invalid(
			"%s does not hold one 32-bit number; write it in decimal, or in hexadecimal after 0x",
			path ? path : "init");
	stage->hash.init = init;
	free(content);
	free(path);
	return err;
}

static int parse_byte_count(const char *text, uint64_t max, __u8 *count)
{
	uint64_t number = 0;
	int err = value_number(text, 0, max, &number);

	*count = number;
	return err;
}

static enum setting setting_of(const char *word, const char **value)
{
	for (enum setting setting = 0; setting < SET_COUNT; setting++) {
		const char *name = setting_names[setting];
		size_t length = strlen(name);

		*value = word + length;
		if (!strncmp(word, name, length) && (name[length - 1] == '=' || !word[length]))
			return setting;
	}
	return SET_COUNT;
}

/*
 * Stores the word's value under its setting. SET_RANGE gets the whole word, so that a fraction can
 * be told from range=.
 */
static int read_word(const char *word, const char *values[SET_COUNT])
{
	bool is_fraction = isdigit((unsigned char)*word) || *word == '.';
	const char *value = NULL;
	enum setting setting = is_fraction ? SET_RANGE : setting_of(word, &value);

	if (setting == SET_COUNT)
		return invalid(
			"'%.*s' is not known; use 1/N, range=, flow, offset=, size=, init=, digest, export-init, ipv4=, ipv6=, payload= or outmask=",
			(int)strcspn(word, "="), word);
	if (values[setting])
		return invalid("%s is given twice; keep one", setting == SET_RANGE
								      ? "the fraction or range"
								      : setting_names[setting]);
	values[setting] = setting == SET_RANGE ? word : value;
	return 0;
}

static int parse_settings(struct stage_parser *parser, const char *const given[SET_COUNT])
{
	struct stage *stage = parser->stage;
	const char *ranges = given[SET_RANGE] ? stage_value(given[SET_RANGE], "range") : NULL;
	int err = given[SET_OUTMASK] ? parse_output_mask(stage, given[SET_OUTMASK]) : 0;

	stage->hash.ranges[0].high = output_max(stage);
	if (!err && given[SET_RANGE])
		err = ranges ? parse_ranges(stage, ranges)
			     : parse_fraction(stage, given[SET_RANGE]);
	if (!err && given[SET_OFFSET])
		err = parse_byte_count(given[SET_OFFSET], MAX_HASH_OFFSET, &stage->hash.offset);
	if (!err && given[SET_SIZE])
		err = parse_byte_count(given[SET_SIZE], MAX_HASH_SIZE, &stage->hash.size);
	if (!err && given[SET_INIT])
		err = parse_init(stage, given[SET_INIT], parser->directory);
	if (!err && (given[SET_IPV4] || given[SET_IPV6] || given[SET_PAYLOAD]))
		err = parse_masks(stage, given);
	if (!err && given[SET_FLOW])
		err = choose_flow_key(stage, given);
	return err;
}

/*
 * Fills in the selector. RFC 5476 has no elements for masks or flows, so the parameters that those
 * would make untrue are left out.
 */
static void describe(struct stage_parser *parser, const char *const given[SET_COUNT])
{
	const struct stage *stage = parser->stage;
	struct selector *selector = parser->selector;
	bool has_all_values = output_count(stage) == output_max(stage) + UINT64_C(1);
	uint64_t selected = 0;

	if (!(stage->traits & (TRAIT_MASKED_KEY | TRAIT_FLOW_KEY))) {
		stage_add_parameter(parser, IE_HASH_IP_PAYLOAD_OFFSET, stage->hash.offset);
		stage_add_parameter(parser, IE_HASH_IP_PAYLOAD_SIZE, stage->hash.size);
	}
	if (given[SET_EXPORT_INIT])
		stage_add_parameter(parser, IE_HASH_INITIALISER_VALUE, stage->hash.init);
	if (has_all_values) {
		stage_add_parameter(parser, IE_HASH_OUTPUT_RANGE_MIN, 0);
		stage_add_parameter(parser, IE_HASH_OUTPUT_RANGE_MAX, output_max(stage));
	}
	for (size_t i = 0; i < stage->hash.range_count; i++) {
		const struct hash_range *range = &stage->hash.ranges[i];

		selected += outputs_below(stage, range->high + UINT64_C(1)) -
			    outputs_below(stage, range->low);
		if (!has_all_values)
			continue;
		stage_add_parameter(parser, IE_HASH_SELECTED_RANGE_MIN, range->low);
		stage_add_parameter(parser, IE_HASH_SELECTED_RANGE_MAX, range->high);
	}
	stage_add_parameter(parser, IE_HASH_DIGEST_OUTPUT,
			    stage->hash.digest ? IPFIX_TRUE : IPFIX_FALSE);

	selector->algorithm = ALGORITHM_BOB + stage->hash.function;
	selector->fraction = (double)selected / (double)output_count(stage);
	selector->predictable =
		!given[SET_INIT] && selector->fraction < 1 && stage->hash.function != HASH_IPSX;
}

static int parse(struct stage_parser *parser, bool digest_only)
{
	struct stage *stage = parser->stage;
	const char *given[SET_COUNT] = {};
	int err = 0, function;

	if (!parser->count)
		return invalid("name a function, like %s",
			       digest_only ? "'digest bob'" : "'hash bob 1/1000'");
	function = value_choice(parser->words[0], function_names);
	if (function < 0)
		return function;

	stage->hash.function = function;
	stage->hash.size = DEFAULT_SIZE;
	stage->hash.range_count = 1;
	stage->hash.needs = function == HASH_IPSX ? HAS_IPV4 : HAS_IP;
	stage->hash.output_mask = function == HASH_IPSX ? UINT16_MAX : UINT32_MAX;
	for (size_t i = 1; !err && i < parser->count; i++)
		err = read_word(parser->words[i], given);
	err = err ?: parse_settings(parser, given);
	if (err)
		return err;
	if (digest_only || given[SET_DIGEST])
		stage->hash.digest = ++parser->chain->digest_count;
	stage->hash.highest = stage->hash.ranges[stage->hash.range_count - 1].high;
	stage->reach = stage->hash.offset + stage->hash.size;

	if (digest_only && function == HASH_IPSX)
		return invalid("16 bits are too few for a digest; use bob or crc");
	if (digest_only && given[SET_RANGE])
		return invalid("a digest takes no fraction or range; use 'hash %s ... digest'",
			       function_names[function]);
	if (function == HASH_IPSX && (stage->hash.offset || stage->hash.size != DEFAULT_SIZE ||
				      given[SET_INIT] || given[SET_EXPORT_INIT]))
		return invalid("ipsx is fixed at offset=0 size=8 and has no init; use bob");

	describe(parser, given);
	return 0;
}

int stage_parse_hash(struct stage_parser *parser)
{
	return parse(parser, false);
}

int stage_parse_digest(struct stage_parser *parser)
{
	return parse(parser, true);
}
