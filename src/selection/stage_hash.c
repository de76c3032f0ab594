// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The grammar of hash and digest. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "ipfix/element.h"
#include "ipfix/wire.h"
#include "selection/stage.h"

#define DEFAULT_SIZE 8
#define MAX_INIT_FILE 4096

enum setting { SET_RANGE, SET_OFFSET, SET_SIZE, SET_INIT, SET_DIGEST, SET_EXPORT_INIT, SET_COUNT };

static const char *const function_names[] = { "bob", "ipsx", "crc", NULL };
static const char *const setting_names[] = { "range=", "offset=", "size=",
					     "init=",  "digest",  "export-init" };

static uint32_t output_max(const struct stage *stage)
{
	return stage->hash.function == HASH_IPSX ? UINT16_MAX : UINT32_MAX;
}

static int parse_fraction(struct stage *stage, const char *text)
{
	struct fraction fraction;
	uint64_t width;
	int err = value_fraction(text, &fraction);

	if (err)
		return err;
	width = ((unsigned __int128)output_max(stage) + 1) * fraction.numerator /
		fraction.denominator;
	if (!width)
		return invalid("'%.64s' holds none of the hash's values; the least is 1/%llu", text,
			       output_max(stage) + 1ULL);
	stage->hash.ranges[0].high = width - 1;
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
			ranges[count++] = (struct hash_range){ low, high };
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
			"%s does not hold one 32-bit number; write it in decimal, or like 0x9a3f9a3f",
			path ? path : "init");
	stage->hash.init = init;
	free(content);
	free(path);
	return err;
}

static int parse_byte_count(const char *text, uint64_t most, __u8 *count)
{
	uint64_t number = 0;
	int err = value_number(text, 0, most, &number);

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

static int parse_word(struct stage_parser *parser, const char *word, bool given[SET_COUNT])
{
	bool is_fraction = isdigit((unsigned char)*word) || *word == '.';
	struct stage *stage = parser->stage;
	const char *value = NULL;
	enum setting setting = is_fraction ? SET_RANGE : setting_of(word, &value);

	if (setting == SET_COUNT)
		return invalid(
			"'%.*s' is not known; use 1/N, range=, offset=, size=, init=, digest or export-init",
			(int)strcspn(word, "="), word);
	if (given[setting])
		return invalid("%s is given twice; keep one", setting == SET_RANGE
								      ? "the fraction or range"
								      : setting_names[setting]);
	given[setting] = true;

	switch (setting) {
	case SET_RANGE:
		return is_fraction ? parse_fraction(stage, word) : parse_ranges(stage, value);
	case SET_OFFSET:
		return parse_byte_count(value, MAX_HASH_OFFSET, &stage->hash.offset);
	case SET_SIZE:
		return parse_byte_count(value, MAX_HASH_SIZE, &stage->hash.size);
	case SET_INIT:
		return parse_init(stage, value, parser->directory);
	default:
		return 0;
	}
}

static void describe(struct stage_parser *parser, const bool given[SET_COUNT])
{
	const struct stage *stage = parser->stage;
	struct selector *selector = parser->selector;
	double selected = 0;

	stage_add_parameter(parser, IE_HASH_IP_PAYLOAD_OFFSET, stage->hash.offset);
	stage_add_parameter(parser, IE_HASH_IP_PAYLOAD_SIZE, stage->hash.size);
	if (given[SET_EXPORT_INIT])
		stage_add_parameter(parser, IE_HASH_INITIALISER_VALUE, stage->hash.init);
	stage_add_parameter(parser, IE_HASH_OUTPUT_RANGE_MIN, 0);
	stage_add_parameter(parser, IE_HASH_OUTPUT_RANGE_MAX, output_max(stage));
	for (size_t i = 0; i < stage->hash.range_count; i++) {
		const struct hash_range *range = &stage->hash.ranges[i];

		stage_add_parameter(parser, IE_HASH_SELECTED_RANGE_MIN, range->low);
		stage_add_parameter(parser, IE_HASH_SELECTED_RANGE_MAX, range->high);
		selected += range->high - range->low + 1.0;
	}
	stage_add_parameter(parser, IE_HASH_DIGEST_OUTPUT,
			    stage->hash.digest ? IPFIX_TRUE : IPFIX_FALSE);

	selector->algorithm = ALGORITHM_BOB + stage->hash.function;
	selector->fraction = selected / (output_max(stage) + 1.0);
	selector->predictable =
		!given[SET_INIT] && selector->fraction < 1 && stage->hash.function != HASH_IPSX;
}

static int parse(struct stage_parser *parser, bool digest_only)
{
	struct stage *stage = parser->stage;
	bool given[SET_COUNT] = {};
	int err = 0, function;

	if (!parser->count)
		return invalid("name a function, like %s",
			       digest_only ? "'digest bob'" : "'hash bob 1/1000'");
	function = value_choice(parser->words[0], function_names);
	if (function < 0)
		return function;

	stage->kind = STAGE_HASH;
	stage->hash.function = function;
	stage->hash.size = DEFAULT_SIZE;
	stage->hash.range_count = 1;
	stage->hash.ranges[0].high = output_max(stage);
	for (size_t i = 1; !err && i < parser->count; i++)
		err = parse_word(parser, parser->words[i], given);
	if (err)
		return err;
	stage->hash.digest = digest_only || given[SET_DIGEST];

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
