// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_types.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "selection/stage_filter.h"
#include "selection/stage_hash.h"
#include "selection/stage_mask.h"
#include "selection/stage_match.h"
#include "selection/stage_sample.h"

/* A parser may add traits and choose the algorithm, where those depend on the stage's words. */
/* clang-format off */
static const struct stage_type {
	const char *keyword;
	enum stage_kind kind;
	enum algorithm algorithm;
	uint32_t traits;
	enum depth depth;
	enum variation variation;
	int (*parse)(struct stage_parser *parser);
} stage_types[] = {
	{ .keyword = "all", .kind = STAGE_COUNT, .algorithm = ALGORITHM_COUNT,
	  .traits = TRAIT_HAS_STATE | TRAIT_COUNTS_DOWN, .parse = stage_parse_all },
	{ .keyword = "count", .kind = STAGE_COUNT, .algorithm = ALGORITHM_COUNT,
	  .traits = TRAIT_HAS_STATE | TRAIT_COUNTS_DOWN | TRAIT_HAS_MEMORY,
	  .parse = stage_parse_count },
	{ .keyword = "time", .kind = STAGE_TIME, .algorithm = ALGORITHM_TIME,
	  .parse = stage_parse_time },
	{ .keyword = "nofn", .kind = STAGE_NOFN, .algorithm = ALGORITHM_NOFN,
	  .traits = TRAIT_HAS_STATE | TRAIT_COUNTS_DOWN | TRAIT_HAS_MEMORY | TRAIT_RANDOM,
	  .parse = stage_parse_nofn },
	{ .keyword = "random", .kind = STAGE_RANDOM, .algorithm = ALGORITHM_RANDOM,
	  .traits = TRAIT_HAS_STATE | TRAIT_COUNTS_DOWN | TRAIT_RANDOM, .parse = stage_parse_random },
	{ .keyword = "match", .kind = STAGE_MATCH, .algorithm = ALGORITHM_MATCH,
	  .parse = stage_parse_match },
	{ .keyword = "filter", .kind = STAGE_FILTER, .algorithm = ALGORITHM_MATCH,
	  .traits = TRAIT_READS_TAG, .parse = stage_parse_filter },
	{ .keyword = "hash", .kind = STAGE_HASH,
	  .depth = DEPTH_TRANSPORT, .variation = VARIES_ALWAYS, .parse = stage_parse_hash },
	{ .keyword = "digest", .kind = STAGE_HASH,
	  .depth = DEPTH_TRANSPORT, .variation = VARIES_ALWAYS, .parse = stage_parse_digest },
	{ .keyword = "mask", .kind = STAGE_MASK, .algorithm = ALGORITHM_MATCH,
	  .depth = DEPTH_NETWORK, .variation = VARIES_ALWAYS, .parse = stage_parse_mask },
	{ .keyword = "size", .kind = STAGE_SIZE, .algorithm = ALGORITHM_SIZE,
	  .traits = TRAIT_HAS_STATE | TRAIT_RANDOM | TRAIT_WEIGHTED,
	  .depth = DEPTH_NETWORK, .variation = VARIES_ALWAYS, .parse = stage_parse_size },
	{ .keyword = "hold", .kind = STAGE_HOLD, .algorithm = ALGORITHM_HOLD,
	  .traits = TRAIT_HAS_STATE | TRAIT_RANDOM | TRAIT_WEIGHTED,
	  .depth = DEPTH_TRANSPORT, .variation = VARIES_ALWAYS, .parse = stage_parse_hold },
};
/* clang-format on */

static int parse_with_type(const struct stage_type *type, struct stage_parser *parser)
{
	struct stage *stage = parser->stage;
	uint32_t earlier_tests = parser->chain->test_count;
	int err;

	*stage = (struct stage){ .kind = type->kind,
				 .traits = type->traits,
				 .depth = type->depth,
				 .variation = type->variation };
	parser->selector->algorithm = type->algorithm;
	for (size_t i = 0;
	     type->kind != STAGE_RANDOM && type->kind != STAGE_FILTER && i < parser->count; i++)
		if (stage_value(parser->words[i], "budget"))
			return invalid(
				"only random has a budget; add a stage like 'random 1/1 budget=2000'");
	err = type->parse(parser);
	stage->test_count = parser->chain->test_count - earlier_tests;
	return err;
}

const char *stage_keyword(size_t index)
{
	return index < ARRAY_SIZE(stage_types) ? stage_types[index].keyword : NULL;
}

int stage_parse(const char *keyword, struct stage_parser *parser)
{
	struct suggestion suggestion = { .word = keyword };
	char known[128] = "use";

	for (size_t i = 0; i < ARRAY_SIZE(stage_types); i++) {
		if (!strcmp(keyword, stage_types[i].keyword))
			return parse_with_type(&stage_types[i], parser);
		suggestion_offer(&suggestion, stage_types[i].keyword);
		text_append(known, sizeof(known), "%s %s",
			    !i				      ? ""
			    : i + 1 < ARRAY_SIZE(stage_types) ? ","
							      : " or",
			    stage_types[i].keyword);
	}
	if (value_is_number(keyword, &(uint64_t){ 0 }))
		return invalid(
			"-s is --select in psamp; give a length with --snaplen, and note that -w writes whole packets anyway");
	return invalid("there is no stage '%.64s'; %s", keyword,
		       suggestion_hint(&suggestion, known));
}
