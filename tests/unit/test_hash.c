// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The hash functions and the generator, against published values. */
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "selection/plan.h"
#include "test.h"

typedef struct frame ctx_t;

#define HAS_SEGMENTS false

static struct plan plan;

#pragma GCC diagnostic ignored "-Wunused-function"
#include "select/hash_functions.h"
#include "select/random.h"

INLINE __u64 clock_now(struct frame *frame)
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

/* Makes a key of either kind from bytes that are followed by zeros. */
static struct hash_key key_of(const uint8_t bytes[RAW_BYTES], size_t length, bool is_whole)
{
	struct hash_key key = { .bytes = bytes_between(bytes, length) };

	for (size_t i = 0; i < ARRAY_SIZE(key.head); i++)
		key.head[i] = load_le32(bytes + 4 * i);
	if (length < HASH_HEADER_BYTES)
		key.length = key.max_length = length;
	else if (is_whole)
		CHECK(key_set_whole_slice(&key, HASH_HEADER_BYTES, length - HASH_HEADER_BYTES));
	else
		CHECK(key_set_any_slice(&key, HASH_HEADER_BYTES, length - HASH_HEADER_BYTES,
					MAX_HASH_SIZE));
	return key;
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
		uint8_t bytes[RAW_BYTES] = {};
		size_t length = strlen(hex) / 2;

		if (length > HASH_HEADER_BYTES + MAX_HASH_SIZE)
			continue;
		for (size_t i = 0; i < length; i++)
			bytes[i] = strtoul((char[]){ hex[2 * i], hex[2 * i + 1], 0 }, NULL, 16);
		for (int is_whole = 0; is_whole < 2; is_whole++) {
			struct hash_key key = key_of(bytes, length, is_whole);

			CHECK(hash_bob(&key, hex_at(vector, "init")) == hex_at(vector, "bob"), "%s",
			      hex);
			CHECK(hash_crc(&key, hex_at(vector, "init")) == hex_at(vector, "crc"), "%s",
			      hex);
		}
		checked++;
	}
	CHECK(checked >= 10);
	json_decref(vectors);
}

TEST(crc_is_zlibs)
{
	start_plan();
	for (int round = 0; round < 2000; round++) {
		size_t length = test_random(HASH_HEADER_BYTES + MAX_HASH_SIZE + 1);
		uint32_t init = test_random(UINT32_MAX);
		uint8_t bytes[RAW_BYTES] = {};
		struct hash_key key;

		for (size_t i = 0; i < length; i++)
			bytes[i] = test_random(256);
		key = key_of(bytes, length, round % 2);
		CHECK(hash_crc(&key, init) == crc32(init, bytes, length));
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
