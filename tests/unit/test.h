/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* CUnit, with tests that register themselves, and what several of them need. */
#pragma once

#include <CUnit/Basic.h>
#include <stdint.h>

#include "selection/composite.h"
#include "selection/userspace.h"

#define TEST(name)                                                     \
	static void name(void);                                        \
	__attribute__((constructor)) static void register_##name(void) \
	{                                                              \
		test_register(#name, name);                            \
	}                                                              \
	static void name(void)

/* Ends the test at the first failure, and says with what values. */
#define CHECK(condition, ...)                                                       \
	do {                                                                        \
		if (!(condition)) {                                                 \
			test_fail(__FILE__, __LINE__, #condition, " " __VA_ARGS__); \
		}                                                                   \
		CU_PASS(#condition);                                                \
	} while (0)

void test_register(const char *name, void (*run)(void));
void test_fail(const char *file, int line, const char *condition, const char *format, ...)
	__attribute__((noreturn, format(printf, 4, 5)));
void test_skip(const char *reason) __attribute__((noreturn));
/* A file of the public test data. Skips the test if that is not there. */
const char *test_data(const char *name);

/* Seeded, and the same on every machine. */
uint32_t test_random(uint32_t below);

#define MAX_FRAME 1514

/* A frame of any kind that the parser knows, often damaged. Returns its length, at least 60. */
size_t random_frame(uint8_t frame[MAX_FRAME]);

/* Parses the sequences, which end with NULL. Returns how many there are. */
size_t parse_composites(const char *const *texts, struct composite_selector **composites);
/* Starts the host's engine on one sequence, and returns its zeroed counters. */
struct counters *start_sequence(const char *text, uint64_t seed);
bool selects(struct counters *counters, struct frame *frame);
