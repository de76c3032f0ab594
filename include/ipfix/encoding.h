/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The encodings of RFC 7011 section 6. Each put returns the byte after what it wrote. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#include "base/bytes.h"
#include "base/value.h"

#define NTP_UNIX_EPOCH UINT64_C(2208988800)
#define NTP_BELOW_MICROSECOND UINT64_C(0x7ff)

enum { IPFIX_TRUE = 1, IPFIX_FALSE = 2 };

static inline uint8_t *put_variable_length(uint8_t *to, const void *bytes, size_t length)
{
	to = length < 255 ? put_be(to, length, 1) : put_be(to, 0xff0000 | length, 3);
	memcpy(to, bytes, length);
	return to + length;
}

static inline uint64_t encode_float(double value)
{
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

/* A float64, or one that was reduced to four bytes. */
static inline double get_float(const uint8_t *from, size_t length)
{
	uint64_t bits = get_be(from, length);
	uint32_t few_bits = bits;
	float narrow;
	double wide;

	memcpy(&narrow, &few_bits, sizeof(narrow));
	memcpy(&wide, &bits, sizeof(wide));
	return length == sizeof(narrow) ? narrow : wide;
}

/* The fraction is rounded up, so that a reader who cuts it off gets the same microsecond. */
static inline uint64_t encode_microseconds(uint64_t unix_ns)
{
	uint64_t microseconds = unix_ns % SECOND / MICROSECOND;
	uint64_t fraction = ((microseconds << 32) + 999999) / 1000000;

	return (unix_ns / SECOND + NTP_UNIX_EPOCH) << 32 |
	       ((fraction + NTP_BELOW_MICROSECOND) & ~NTP_BELOW_MICROSECOND);
}

static inline uint64_t encode_nanoseconds(uint64_t unix_ns)
{
	return (unix_ns / SECOND + NTP_UNIX_EPOCH) << 32 |
	       (((unix_ns % SECOND) << 32) + SECOND - 1) / SECOND;
}

/* Takes the NTP era that puts the time between 1970 and 2106. */
static inline uint64_t decode_nanoseconds(uint64_t ntp)
{
	uint64_t seconds = (uint32_t)((ntp >> 32) - NTP_UNIX_EPOCH);

	return seconds * SECOND + (((uint32_t)ntp * SECOND + (1U << 31)) >> 32);
}
