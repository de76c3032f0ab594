/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Encodes and decodes IPFIX data types (RFC 7011 sections 6 and 7). The encode_ functions return a
 * number for put_be() to write.
 */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#include "base/bytes.h"
#include "base/value.h"

#define NTP_UNIX_EPOCH UINT64_C(2208988800)
#define NTP_BELOW_MICROSECOND UINT64_C(0x7ff)

enum { IPFIX_TRUE = 1, IPFIX_FALSE = 2 };

/* Writes a variable-length field with its length prefix, and returns a pointer just past it. */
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

/* Reads a float64, which reduced-size encoding may have shortened to a float32. */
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

/*
 * Returns a Unix time as a dateTimeMicroseconds, which is an NTP timestamp whose lowest 11 bits are
 * unused. The fraction is rounded up, so that a collector that truncates it gets the original
 * microsecond.
 */
static inline uint64_t encode_microseconds(uint64_t unix_ns)
{
	uint64_t microseconds = unix_ns % SECOND / MICROSECOND;
	uint64_t fraction = ((microseconds << 32) + 999999) / 1000000;

	return (unix_ns / SECOND + NTP_UNIX_EPOCH) << 32 |
	       ((fraction + NTP_BELOW_MICROSECOND) & ~NTP_BELOW_MICROSECOND);
}

/* Returns a Unix time as a dateTimeNanoseconds, an NTP timestamp. The fraction is rounded up. */
static inline uint64_t encode_nanoseconds(uint64_t unix_ns)
{
	return (unix_ns / SECOND + NTP_UNIX_EPOCH) << 32 |
	       (((unix_ns % SECOND) << 32) + SECOND - 1) / SECOND;
}

/*
 * Returns an NTP timestamp as nanoseconds since the Unix epoch. It assumes the NTP era that puts
 * the time between 1970 and 2106.
 */
static inline uint64_t decode_nanoseconds(uint64_t ntp)
{
	uint64_t seconds = (uint32_t)((ntp >> 32) - NTP_UNIX_EPOCH);

	return seconds * SECOND + (((uint32_t)ntp * SECOND + (1U << 31)) >> 32);
}
