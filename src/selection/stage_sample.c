// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_sample.h"

#include <math.h>
#include <string.h>

#include "base/log.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"

#define MAX_HELD_FLOWS (1 << 24)
#define MAX_BUDGET 1000000000
#define LEAST_PROBABILITY 0x1p-32L
#define LONGEST_HOLD (86400 * SECOND)

/* Parses a fraction that stands for n of every N packets, so N has to fit into 32 bits. */
static int parse_packet_fraction(const struct stage_parser *parser, struct fraction *fraction)
{
	int err = parser->count == 1 ? value_fraction(parser->words[0], fraction)
				     : invalid("it takes one fraction, like 1/1000");

	if (!err && fraction->denominator > UINT32_MAX)
		return invalid("'%.64s' needs a block of over %u packets; use a coarser fraction",
			       parser->words[0], UINT32_MAX);
	return err;
}

static int parse_packets(const char *text, uint64_t *packets)
{
	return value_number(text, 0, UINT32_MAX, packets);
}

static int parse_microseconds(const char *text, uint64_t *microseconds)
{
	int err = value_duration(text, 0, UINT32_MAX * MICROSECOND, microseconds);

	if (!err && *microseconds % MICROSECOND)
		return invalid("'%.64s' is not a whole number of microseconds", text);
	*microseconds /= MICROSECOND;
	return err;
}

/* Parses interval= and space=, and gives them as the fraction interval / (interval + space). */
static int parse_period(const struct stage_parser *parser, const char *example,
			int (*parse)(const char *text, uint64_t *value), struct fraction *period)
{
	const char *interval = NULL, *space = NULL;
	uint64_t space_value;
	int err;

	for (size_t i = 0; i < parser->count; i++) {
		interval = interval ?: stage_value(parser->words[i], "interval");
		space = space ?: stage_value(parser->words[i], "space");
	}
	if (parser->count != 2 || !interval || !space)
		return invalid("write it like %s", example);
	err = parse(interval, &period->numerator);
	if (!err)
		err = parse(space, &space_value);
	if (err)
		return err;
	period->denominator = period->numerator + space_value;
	return period->denominator ? 0 : invalid("interval and space are both 0; raise one");
}

static void set_fraction(struct stage_parser *parser, struct fraction fraction)
{
	parser->selector->fraction = (double)fraction.numerator / (double)fraction.denominator;
}

int stage_parse_count(struct stage_parser *parser)
{
	struct stage *stage = parser->stage;
	struct fraction period;
	int err;

	if (parser->count == 1 && !strchr(parser->words[0], '='))
		err = parse_packet_fraction(parser, &period);
	else
		err = parse_period(parser, "'count 1/1000' or 'count interval=1 space=999'",
				   parse_packets, &period);
	if (err)
		return err;
	set_fraction(parser, period);
	stage->count.interval = period.numerator;
	stage->count.space = period.denominator - period.numerator;
	stage_add_parameter(parser, IE_SAMPLING_PACKET_INTERVAL, stage->count.interval);
	stage_add_parameter(parser, IE_SAMPLING_PACKET_SPACE, stage->count.space);
	return 0;
}

int stage_parse_all(struct stage_parser *parser)
{
	struct stage_parser every_packet = *parser;

	every_packet.words = (char *[]){ (char[]){ "1/1" } };
	every_packet.count = 1;
	return parser->count ? invalid("it takes no arguments") : stage_parse_count(&every_packet);
}

int stage_parse_time(struct stage_parser *parser)
{
	struct stage *stage = parser->stage;
	struct fraction period;
	int err = parse_period(parser, "'time interval=100us space=900us'", parse_microseconds,
			       &period);

	if (err)
		return err;
	set_fraction(parser, period);
	stage->time.interval = period.numerator;
	stage->time.space = period.denominator - period.numerator;
	stage_add_parameter(parser, IE_SAMPLING_TIME_INTERVAL, stage->time.interval);
	stage_add_parameter(parser, IE_SAMPLING_TIME_SPACE, stage->time.space);
	return 0;
}

int stage_parse_nofn(struct stage_parser *parser)
{
	struct fraction block;
	int err = parse_packet_fraction(parser, &block);

	if (err)
		return err;
	set_fraction(parser, block);
	parser->stage->nofn.size = block.numerator;
	parser->stage->nofn.population = block.denominator;
	stage_add_parameter(parser, IE_SAMPLING_SIZE, block.numerator);
	stage_add_parameter(parser, IE_SAMPLING_POPULATION, block.denominator);
	return 0;
}

static double size_probability(const struct stage *stage, const struct sample *sample)
{
	return fmin((double)packet_octets(&sample->fields) / (double)stage->size.threshold, 1);
}

int stage_parse_size(struct stage_parser *parser)
{
	const char *text = parser->count == 1 ? stage_value(parser->words[0], "threshold") : NULL;
	uint64_t threshold = 0;
	int err = text ? value_size(text, 1, UINT32_MAX, &threshold)
		       : invalid("write it like 'size threshold=100000'");

	parser->stage->size.threshold = threshold;
	parser->stage->size.reciprocal = threshold ? UINT64_MAX / threshold : 0;
	parser->selector->probability = size_probability;
	return err;
}

int stage_parse_hold(struct stage_parser *parser)
{
	const char *flows_text = NULL, *timeout_text = NULL;
	uint64_t flows = 0, timeout = 0;
	struct fraction fraction;
	int err;

	for (size_t i = 1; i < parser->count; i++) {
		flows_text = flows_text ?: stage_value(parser->words[i], "flows");
		timeout_text = timeout_text ?: stage_value(parser->words[i], "timeout");
	}
	if (parser->count != 1U + !!flows_text + !!timeout_text)
		return invalid("write it like 'hold 1/1000 flows=65536 timeout=60s'");
	err = value_fraction(parser->words[0], &fraction) ?: value_number(flows_text ?: "65536", HOLD_WAYS, MAX_HELD_FLOWS, &flows)
		?: value_duration(timeout_text ?: "60s", MICROSECOND, LONGEST_HOLD, &timeout);
	if (err)
		return err;
	if (!fraction.numerator)
		return invalid("with the fraction 0 no flow is ever held; raise it");
	set_fraction(parser, fraction);
	parser->stage->scale =
		stage_random_scale((long double)fraction.numerator / fraction.denominator);
	parser->stage->hold.timeout_ns = timeout;
	parser->stage->hold.buckets = flows / HOLD_WAYS;
	return 0;
}

uint64_t stage_random_scale(long double probability)
{
	return probability < 1 ? (uint64_t)roundl(-M_LN2l / log1pl(-probability) * 0x1p32L) : 0;
}

static int parse_budget(struct stage_parser *parser, const char *text, long double probability)
{
	struct stage *stage = parser->stage;
	uint64_t limit;
	int err = value_number(text, 1, MAX_BUDGET, &limit);

	if (err)
		return err;
	if (parser->chain->has_budget)
		return invalid("a sequence has one budget; keep one");
	if (probability == 0)
		return invalid("with the fraction 0 nothing is selected; leave budget= out");
	parser->chain->has_budget = true;
	parser->chain->budget_position = parser->chain->stage_count;
	stage->traits |= TRAIT_BUDGET;
	stage->budget.limit = limit;
	for (uint32_t level = 0; level < BUDGET_LEVELS; level++) {
		if (probability / budget_divisor(level) >= LEAST_PROBABILITY)
			stage->budget.highest_level = level;
		stage->budget.scales[level] = stage_random_scale(
			probability / budget_divisor(stage->budget.highest_level));
	}
	return 0;
}

int stage_parse_random(struct stage_parser *parser)
{
	const char *budget = parser->count == 2 ? stage_value(parser->words[1], "budget") : NULL;
	struct fraction fraction;
	long double probability;
	int err =
		parser->count == 1 || budget
			? value_fraction(parser->words[0], &fraction)
			: invalid("it takes one fraction, like 1/1000, and then perhaps a budget, like budget=2000");

	if (err)
		return err;
	probability = (long double)fraction.numerator / fraction.denominator;
	if (fraction.numerator && probability < LEAST_PROBABILITY)
		return invalid(
			"'%.64s' is too small; the least probability above 0 is 1/4294967296",
			parser->words[0]);
	set_fraction(parser, fraction);
	parser->stage->scale = fraction.numerator ? stage_random_scale(probability) : RANDOM_NEVER;
	stage_add_parameter(parser, IE_SAMPLING_PROBABILITY,
			    encode_float(parser->selector->fraction));
	return budget ? parse_budget(parser, budget, probability) : 0;
}
