// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* count, time, nofn and random: exactness, and seeded tests of their distributions. */
#include <math.h>
#include <stdlib.h>

#include "base/value.h"
#include "test.h"

#define BINS 64

static uint8_t zeroes[60];
static struct frame frame = {
	.data = zeroes, .captured = sizeof(zeroes), .length = sizeof(zeroes), .has_ethernet = true
};

/* Fails for a fit that is too bad or too good: four deviations of Wilson and Hilferty's form. */
static void check_fit(const char *what, const double *seen, const double *expected, size_t bins)
{
	double sum = 0, freedom = (double)bins - 1, variance = 2 / (9 * freedom), deviations;

	for (size_t i = 0; i < bins; i++)
		sum += pow(seen[i] - expected[i], 2) / expected[i];
	deviations = (cbrt(sum / freedom) - (1 - variance)) / sqrt(variance);
	CHECK(fabs(deviations) < 4, "%s: chi-square %.1f in %zu bins", what, sum, bins);
}

static void check_uniform(const char *what, const double *seen, size_t bins)
{
	double expected[1024], total = 0;

	for (size_t i = 0; i < bins; i++)
		total += seen[i];
	for (size_t i = 0; i < bins; i++)
		expected[i] = total / (double)bins;
	check_fit(what, seen, expected, bins);
}

/* The number of the next selected packet, from 1. Packets that only count down are not run. */
static uint64_t next_selected(struct counters *counters)
{
	do {
		if (counters->state[0].countdown > 1) {
			counters->observed += counters->state[0].countdown - 1;
			counters->state[0].countdown = 1;
		}
	} while (!selects(counters, &frame));
	return counters->observed;
}

TEST(count_takes_the_interval_and_skips_the_space)
{
	for (int round = 0; round < 200; round++) {
		uint32_t interval = test_random(6), space = test_random(12) + !interval;
		struct counters *counters;
		char text[64];

		snprintf(text, sizeof(text), "count interval=%u space=%u", interval, space);
		counters = start_sequence(text, round);
		for (uint32_t i = 0; i < 200; i++)
			CHECK(selects(counters, &frame) == (i % (interval + space) < interval),
			      "%s", text);
	}
}

TEST(count_reaches_the_largest_period)
{
	struct counters *counters = start_sequence("count interval=1 space=4294967295", 0);

	for (uint64_t i = 0; i < 3; i++)
		CHECK(next_selected(counters) == (i << 32) + 1);
}

TEST(time_takes_the_interval_from_the_first_packet_on)
{
	struct counters *counters = start_sequence("time interval=100us space=900us", 0);
	const uint64_t start = 1700000000 * SECOND + 123456789;
	struct frame timed = frame;

	for (uint64_t offset = 0; offset < 5 * MILLISECOND; offset += 250) {
		timed.time_ns = start + offset;
		CHECK(selects(counters, &timed) == (offset % MILLISECOND < 100 * MICROSECOND),
		      "%lu", offset);
	}
}

TEST(nofn_is_exact_in_every_block)
{
	for (int round = 0; round < 300; round++) {
		uint32_t population = 1 + test_random(round % 2 ? 10 : 300);
		uint32_t size = test_random(population + 1);
		struct counters *counters;
		char text[64];

		snprintf(text, sizeof(text), "nofn %u/%u", size, population);
		counters = start_sequence(text, round);
		for (int block = 0; block < 20; block++) {
			uint32_t selected = 0;

			for (uint32_t i = 0; i < population; i++)
				selected += selects(counters, &frame);
			CHECK(selected == size, "%s took %u", text, selected);
		}
	}
}

static void check_subsets(const char *text, int size, int population)
{
	struct counters *counters = start_sequence(text, 7);
	double by_subset[1 << 12] = {}, seen[1024];
	size_t subsets = 0;

	for (int block = 0; block < 40000; block++) {
		unsigned int subset = 0;

		for (int i = 0; i < population; i++)
			subset = subset << 1 | selects(counters, &frame);
		by_subset[subset]++;
	}
	for (unsigned int subset = 0; subset < 1U << population; subset++)
		if (__builtin_popcount(subset) == size)
			seen[subsets++] = by_subset[subset];
	check_uniform(text, seen, subsets);
}

TEST(nofn_takes_every_subset_equally_often)
{
	check_subsets("nofn 1/10", 1, 10);
	check_subsets("nofn 2/5", 2, 5);
	check_subsets("nofn 3/12", 3, 12);
	check_subsets("nofn 7/9", 7, 9);
}

static void check_positions(const char *text, uint64_t size, uint64_t population)
{
	struct counters *counters = start_sequence(text, 11);
	double seen[BINS] = {};

	for (uint64_t i = 0; i < 60000; i++) {
		uint64_t index = next_selected(counters) - 1;

		CHECK(index / population == i / size, "%s", text);
		seen[index % population * BINS / population]++;
	}
	check_uniform(text, seen, BINS);
}

TEST(nofn_positions_are_uniform_in_large_blocks)
{
	check_positions("nofn 1/1024", 1, 1024);
	check_positions("nofn 5/64000", 5, 64000);
	check_positions("nofn 1/4294967295", 1, UINT32_MAX);
	check_positions("nofn 1000/4294967295", 1000, UINT32_MAX);
}

/* A gap of k or more packets has the probability (1-p)^k. */
static void check_gaps(const char *text, double p)
{
	const double rounds = 50000, width = ceil(0.1 / p);
	size_t bins = (size_t)fmin(BINS, log(20 / rounds) / log1p(-p) / width);
	struct counters *counters = start_sequence(text, 3);
	double seen[BINS] = {}, expected[BINS];
	uint64_t last = 0;

	for (int i = 0; i < (int)rounds; i++) {
		uint64_t number = next_selected(counters);

		seen[(size_t)fmin((double)(number - last - 1) / width, (double)bins - 1)]++;
		last = number;
	}
	for (size_t i = 0; i < bins; i++)
		expected[i] = rounds * pow(1 - p, (double)i * width) *
			      (i + 1 < bins ? 1 - pow(1 - p, width) : 1);
	check_fit(text, seen, expected, bins);
}

TEST(random_gaps_are_geometric)
{
	check_gaps("random 1/2", 0.5);
	check_gaps("random 0.15", 0.15);
	check_gaps("random 80%", 0.8);
	check_gaps("random 1/1000", 0.001);
	check_gaps("random 1/4294967296", 0x1p-32);
}

TEST(two_random_stages_are_independent)
{
	check_gaps("random 1/2 | random 1/2", 0.25);
	check_gaps("random 1/10 | random 1/10", 0.01);
}

TEST(random_takes_nothing_at_0_and_all_at_1)
{
	struct counters *counters = start_sequence("random 1 | random 0", 0);

	for (int i = 0; i < 100000; i++)
		CHECK(!selects(counters, &frame));
	CHECK(counters->observed == 100000 && counters->selected[0] == 100000);
}
