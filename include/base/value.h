/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses and formats the numbers, durations, sizes and other values that users write. Each parser
 * requires the whole string to be valid. Otherwise it logs what is wrong and returns -EINVAL. All
 * limits are inclusive.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"

#define VALUE_TEXT_SIZE 32

/*
 * A fraction that was written like 1/1000, 0.001 or 0.1%. It is reduced to lowest terms unless it
 * was written with a slash.
 */
struct fraction {
	uint64_t numerator, denominator;
};

/*
 * Parses a decimal number, or a hexadecimal one that starts with 0x. Returns false, and logs
 * nothing, if the text is not a number.
 */
bool value_is_number(const char *text, uint64_t *number);
int value_number(const char *text, uint64_t min, uint64_t max, uint64_t *number);
/* Parses a range LOW-HIGH, or a single number, which becomes both ends of the range. */
int value_range(const char *text, uint64_t max, uint64_t *low, uint64_t *high);
/* Parses a number with a unit of time, such as 100ms or 1.5h. Only 0 needs no unit. */
int value_duration(const char *text, uint64_t min, uint64_t max, uint64_t *nanoseconds);
/* Parses a number of bytes with an optional unit. K, M and G are powers of 1024. */
int value_size(const char *text, uint64_t min, uint64_t max, uint64_t *bytes);
/* Parses a fraction from 0 to 1. */
int value_fraction(const char *text, struct fraction *fraction);
/* Parses true, yes, on or 1, or their opposites, in any letter case. */
int value_flag(const char *text, bool *flag);
/* Returns the index of the text in `names`, ignoring letter case. `names` ends with NULL. */
int value_choice(const char *text, const char *const *names);

/* These format a value with the largest unit that divides it exactly, and return `text`. */
const char *value_duration_text(uint64_t nanoseconds, char text[VALUE_TEXT_SIZE]);
const char *value_size_text(uint64_t bytes, char text[VALUE_TEXT_SIZE]);
