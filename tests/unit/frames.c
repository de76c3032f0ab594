// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Random frames for property tests: headers that mostly make sense, over random bytes. */
#include <sys/param.h>

#include "base/bytes.h"
#include "test.h"

#define PICK(...) \
	((const uint32_t[]){ __VA_ARGS__ })[test_random(sizeof((uint32_t[]){ __VA_ARGS__ }) / 4)]

static uint8_t *put_link(uint8_t *at, bool ipv6)
{
	uint32_t kind = test_random(8);

	at += 12;
	for (uint32_t tags = PICK(0, 0, 0, 0, 1, 1, 2, 3, 9); tags; tags--)
		at = put_be(at, PICK(0x8100, 0x88a8), 2) + 2;
	if (!test_random(10))
		at = put_be(put_be(at, 100, 2), 0xaaaa03000000 + PICK(0, 0, 0xf8, 0x0c), 6);
	if (kind == 0)
		return put_be(put_be(at, 0x8864, 2) + 6, ipv6 ? 0x57 : 0x21, 2);
	if (kind != 1)
		return put_be(at, kind == 2 ? PICK(0x0806, 46) : ipv6 ? 0x86dd : 0x0800, 2);
	at = put_be(at, 0x8847, 2);
	for (uint32_t labels = 1 + test_random(9); labels; labels--, at += 4)
		at[2] = (at[2] & 0xfe) | (labels == 1);
	return at;
}

static uint8_t *put_ipv4(uint8_t *at, size_t length, uint8_t protocol)
{
	size_t words = PICK(5, 5, 5, 6, 15);

	at[0] = 0x40 | words;
	put_be(at + 2, length, 2);
	put_be(at + 6, PICK(0, 0x4000, 0x4000, 0x2000, 0x20b9), 2);
	at[9] = protocol;
	put_be(at + 12, 0xc0000200 + test_random(4), 4);
	return at + words * 4;
}

static uint8_t *put_ipv6(uint8_t *at, size_t length, uint8_t protocol)
{
	uint8_t *next = at + 6;

	at[0] = 0x60 | (at[0] & 0xf);
	put_be(at + 4, length - MIN(length, 40), 2);
	put_be(at + 8, 0x20010db8, 4);
	at += 40;
	for (uint32_t headers = PICK(0, 0, 0, 1, 2, 5); headers; headers--) {
		*next = PICK(0, 43, 44, 51, 60);
		at[1] = 0;
		put_be(at + 2, PICK(0, 1, 1480), 2);
		next = at;
		at += 8;
	}
	*next = protocol;
	return at;
}

size_t random_frame(uint8_t frame[MAX_FRAME])
{
	size_t length = 60 + test_random(PICK(10, 100, 200, MAX_FRAME - 60)), ip_length;
	uint8_t protocol = PICK(6, 6, 6, 17, 17, 1, 58, 50, 51, 132, 47), *at;
	bool ipv6 = test_random(2);

	for (size_t i = 0; i < MAX_FRAME; i++)
		frame[i] = test_random(256);
	at = put_link(frame, ipv6);
	ip_length = length - MIN(length, (size_t)(at - frame));
	if (!test_random(8))
		ip_length = PICK(0, 19, 28, 2000);
	at = (ipv6 ? put_ipv6 : put_ipv4)(at, ip_length, protocol);
	put_be(at + 2, PICK(53, 80, 443, 8080), 2);
	if (!test_random(8))
		frame[test_random(80)] = test_random(256);
	return length;
}
