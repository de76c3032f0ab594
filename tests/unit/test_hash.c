// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The hash functions and the generator, against published values. */
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "selection/plan.h"
#include "test.h"

typedef struct frame frame_t;

static struct plan plan;

#pragma GCC diagnostic ignored "-Wunused-function"
#include "select/hash_functions.h"
#include "select/random.h"

INLINE __u64 clock_now(frame_t *frame)
{
	return frame->time_ns;
}

INLINE __u32 cpu_number(void)
{
	return 0;
}

static void start_plan(void)
{
	plan_build(&plan, &(struct plan_settings){}, DIRECTION_IN, NULL, 0);
}

static uint32_t hex_at(const json_t *object, const char *key)
{
	return strtoul(json_string_value(json_object_get(object, key)), NULL, 16);
}

TEST(bob_and_crc_match_the_vectors)
{
	json_t *vectors = json_load_file(test_data("specs/hash-vectors.json"), 0, NULL), *vector;
	size_t index, checked = 0;

	start_plan();
	json_array_foreach(json_object_get(vectors, "raw"), index, vector) {
		const char *hex = json_string_value(json_object_get(vector, "key"));
		struct hash_key key = { .length = strlen(hex) / 2 };

		if (key.length >= sizeof(key.bytes))
			continue;
		for (size_t i = 0; i < key.length; i++)
			key.bytes[i] = strtoul((char[]){ hex[2 * i], hex[2 * i + 1], 0 }, NULL, 16);
		CHECK(hash_bob(&key, hex_at(vector, "init")) == hex_at(vector, "bob"), "%s", hex);
		CHECK(hash_crc(&key, hex_at(vector, "init")) == hex_at(vector, "crc"), "%s", hex);
		checked++;
	}
	CHECK(checked >= 10);
	json_decref(vectors);
}

TEST(crc_is_zlibs)
{
	start_plan();
	for (int round = 0; round < 2000; round++) {
		struct hash_key key = { .length = test_random(HASH_HEADER_BYTES + MAX_HASH_SIZE +
							      1) };
		uint32_t init = test_random(UINT32_MAX);

		for (size_t i = 0; i < key.length; i++)
			key.bytes[i] = test_random(256);
		CHECK(hash_crc(&key, init) == crc32(init, key.bytes, key.length));
	}
}

/* The reference implementation's vector for the key and the message 00 01 ... 0f. */
TEST(siphash_matches_its_reference)
{
	plan.key[0] = 0x0706050403020100;
	plan.key[1] = 0x0f0e0d0c0b0a0908;
	CHECK(siphash(plan.key[0], plan.key[1]) == 0x3f2acc7f57c29bdb);
}

TEST(the_fixed_point_logarithm_is_libms)
{
	for (int round = 0; round < 100000; round++) {
		uint64_t uniform =
			((uint64_t)test_random(UINT32_MAX) << 32 | test_random(UINT32_MAX)) >>
			test_random(64);
		long double expected = 64 - log2l((long double)(uniform | 1));

		CHECK(fabsl(random_exponential(uniform) * 0x1p-32L - expected) < 2e-9L, "%lx",
		      uniform);
	}
}
