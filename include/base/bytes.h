/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Reads and writes big-endian integers of up to 8 bytes, at any alignment. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

/* Writes the low `length` bytes of the number, and returns a pointer just past them. */
static inline uint8_t *put_be(uint8_t *to, uint64_t number, size_t length)
{
	for (size_t i = length; i--; number >>= 8)
		to[i] = (uint8_t)number;
	return to + length;
}

static inline uint64_t get_be(const uint8_t *from, size_t length)
{
	uint64_t number = 0;

	for (size_t i = 0; i < length; i++)
		number = number << 8 | from[i];
	return number;
}
