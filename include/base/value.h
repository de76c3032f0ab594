/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Values as users write them. Each parser takes a whole string and logs what is wrong with it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

#define VALUE_TEXT_SIZE 32

/* 1/1000, 0.001 or 0.1%, in lowest terms unless it was written with a slash. */
struct fraction {
	uint64_t numerator, denominator;
};

/* Decimal, or hexadecimal after 0x. This one is silent. */
bool value_is_number(const char *text, uint64_t *number);
int value_number(const char *text, uint64_t min, uint64_t max, uint64_t *number);
/* N or LOW-HIGH. */
int value_range(const char *text, uint64_t max, uint64_t *low, uint64_t *high);
int value_duration(const char *text, uint64_t min, uint64_t max, uint64_t *nanoseconds);
int value_size(const char *text, uint64_t min, uint64_t max, uint64_t *bytes);
int value_fraction(const char *text, struct fraction *fraction);
int value_flag(const char *text, bool *flag);
/* Returns the index of the word among the names, which end with NULL. */
int value_choice(const char *text, const char *const *names);

const char *value_duration_text(uint64_t nanoseconds, char text[VALUE_TEXT_SIZE]);
const char *value_size_text(uint64_t bytes, char text[VALUE_TEXT_SIZE]);
