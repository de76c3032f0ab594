/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the bytes of a frame where they are: in the linear part of a packet, in a copy, or in a
 * capture file's buffer. The same instructions serve all three. Every read is checked against the
 * end, and no read calls a helper.
 */
#pragma once

#include "packet/compiler.h"

/* The verifier needs a bound for offsets. The parser stops early enough to keep them below it. */
#define MAX_OFFSET 4096

struct bytes {
	const __u8 *data, *end;
};

struct UNALIGNED unaligned_16 {
	__u16 value;
};

struct UNALIGNED unaligned_32 {
	__u32 value;
};

struct UNALIGNED unaligned_64 {
	__u64 value;
};

INLINE struct bytes bytes_between(const __u8 *data, __u64 size)
{
	return (struct bytes){ .data = data, .end = data + size };
}

INLINE __u64 bytes_length(struct bytes bytes)
{
	__u64 length = bytes.end - bytes.data;

	/* The verifier allows no narrower subtraction of pointers. */
	barrier_var(length);
	return length;
}

/* Returns the address of an offset. The caller has to check it with bytes_have(). */
INLINE const void *bytes_at(struct bytes bytes, __u64 offset)
{
	const __u8 *at =
		bytes.data + (__builtin_constant_p(offset) ? offset : bounded(offset, MAX_OFFSET));

	barrier_var(at);
	return at;
}

INLINE bool bytes_have(struct bytes bytes, const void *at, __u64 size)
{
	return likely((const __u8 *)at + size <= bytes.end);
}

INLINE bool bytes_reach(struct bytes bytes, __u64 offset)
{
	return bytes_have(bytes, bytes_at(bytes, offset), 0);
}

/*
 * Each of these returns the big-endian number at an offset, or 0 if the bytes end before it does.
 */
INLINE __u8 read_u8(struct bytes bytes, __u64 offset)
{
	const __u8 *at = bytes_at(bytes, offset);

	return bytes_have(bytes, at, sizeof(*at)) ? *at : 0;
}

INLINE __u16 read_be16(struct bytes bytes, __u64 offset)
{
	const struct unaligned_16 *at = bytes_at(bytes, offset);

	return bytes_have(bytes, at, sizeof(*at)) ? bpf_ntohs(at->value) : 0;
}

INLINE __u32 read_be32(struct bytes bytes, __u64 offset)
{
	const struct unaligned_32 *at = bytes_at(bytes, offset);

	return bytes_have(bytes, at, sizeof(*at)) ? bpf_ntohl(at->value) : 0;
}

INLINE __u64 read_be64(struct bytes bytes, __u64 offset)
{
	const struct unaligned_64 *at = bytes_at(bytes, offset);

	return bytes_have(bytes, at, sizeof(*at)) ? bpf_be64_to_cpu(at->value) : 0;
}

/* Returns the little-endian number at an address that the caller has checked. */
INLINE __u32 load_le32(const void *at)
{
	return __builtin_bswap32(bpf_ntohl(((const struct unaligned_32 *)at)->value));
}

INLINE __u32 read_le32(struct bytes bytes, __u64 offset)
{
	const void *at = bytes_at(bytes, offset);

	return bytes_have(bytes, at, sizeof(__u32)) ? load_le32(at) : 0;
}
