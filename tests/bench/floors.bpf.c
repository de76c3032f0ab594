// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The floors: the least that each job can cost. Each is straight code for one fixed kind of frame,
 * with one per-CPU counter, and exists for XDP and for tc.
 */
#include "vmlinux.h"

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define SHORTEST_FRAME 64
#define SECTION_BYTES 128
#define INLINE static __always_inline

struct tally {
	__u64 seen, selected;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct tally);
} floor_tally SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 26);
} floor_ring SEC(".maps");

__u32 crc_tables[4][256];

INLINE __u16 half_at(const __u8 *frame, int offset)
{
	return *(const __u16 *)(frame + offset);
}

INLINE __u32 word_at(const __u8 *frame, int offset)
{
	return *(const __u32 *)(frame + offset);
}

/* Tests for a TTL or hop limit of 1, behind up to two VLAN tags. */
INLINE int match(const __u8 *frame)
{
	if (half_at(frame, 12) == bpf_htons(0x8100))
		frame += 4;
	if (half_at(frame, 12) == bpf_htons(0x8100))
		frame += 4;
	if (half_at(frame, 12) == bpf_htons(0x0800))
		return frame[22] == 1;
	return half_at(frame, 12) == bpf_htons(0x86dd) && frame[21] == 1;
}

/* Tests for the destination port 53 inside VXLAN, with IPv4 of any header length on both sides. */
INLINE int inner(const __u8 *frame, const __u8 *end)
{
	const __u8 *udp = frame + 14 + (frame[14] & 0xf) * 4UL, *ip = udp + 30, *ports;

	if (half_at(frame, 12) != bpf_htons(0x0800) || frame[23] != 17 ||
	    half_at(frame, 20) & bpf_htons(0x1fff) || ip + 20 > end ||
	    half_at(udp, 2) != bpf_htons(4789) || udp[8] != 8 ||
	    half_at(udp, 28) != bpf_htons(0x0800))
		return 0;
	ports = ip + (*ip & 0xf) * 4UL;
	return ports + 4 <= end && (ip[9] == 6 || ip[9] == 17) &&
	       !(half_at(ip, 6) & bpf_htons(0x1fff)) && half_at(ports, 2) == bpf_htons(53);
}

INLINE void mix(__u32 s[3])
{
	const int shifts[] = { 13, 8, 13, 12, 16, 5, 3, 10, 15 };

#pragma unroll
	for (int i = 0; i < 9; i += 3) {
		s[0] = (s[0] - s[1] - s[2]) ^ s[2] >> shifts[i];
		s[1] = (s[1] - s[2] - s[0]) ^ s[0] << shifts[i + 1];
		s[2] = (s[2] - s[0] - s[1]) ^ s[1] >> shifts[i + 2];
	}
}

/* Both hashes take the key of an IPv4 packet without options, with 16 bytes of its payload. */
INLINE int bob(const __u8 *frame)
{
	__u32 s[3] = { 0x9e3779b9 + word_at(frame, 18), 0x9e3779b9 + word_at(frame, 26),
		       word_at(frame, 30) };

	mix(s);
	for (int i = 0; i < 3; i++)
		s[i] += word_at(frame, 34 + 4 * i);
	mix(s);
	s[0] += word_at(frame, 46);
	s[2] += 28;
	mix(s);
	return s[2] == 1;
}

INLINE int crc(const __u8 *frame)
{
	const int offsets[] = { 18, 26, 30, 34, 38, 42, 46 };
	__u32 value = ~0U;

#pragma unroll
	for (int i = 0; i < 7; i++) {
		value ^= word_at(frame, offsets[i]);
		value = crc_tables[3][value & 0xff] ^ crc_tables[2][value >> 8 & 0xff] ^
			crc_tables[1][value >> 16 & 0xff] ^ crc_tables[0][value >> 24];
	}
	return value == 1;
}

INLINE int clock(const __u8 *frame __attribute__((unused)))
{
	return bpf_ktime_get_tai_ns() % 1000000 < 1000;
}

/* Puts the time and the frame's first bytes into the ring. */
#define report(load_bytes, ctx)                                                          \
	({                                                                               \
		__u64 *record = bpf_ringbuf_reserve(&floor_ring, 32 + SECTION_BYTES, 0); \
                                                                                         \
		if (record) {                                                            \
			*record = bpf_ktime_get_tai_ns();                                \
			load_bytes(ctx, 0, record + 4, SECTION_BYTES);                   \
			bpf_ringbuf_submit(record, BPF_RB_NO_WAKEUP);                    \
		}                                                                        \
		!record;                                                                 \
	})

#define PROGRAM(hook, type, verdict, name, job)                                             \
	SEC(#hook) int name##_##hook(struct type *ctx)                                      \
	{                                                                                   \
		struct tally *tally = bpf_map_lookup_elem(&floor_tally, &(__u32){ 0 });     \
		const __u8 *frame = (const __u8 *)(long)ctx->data;                          \
                                                                                            \
		if (tally && frame + SHORTEST_FRAME <= (const __u8 *)(long)ctx->data_end) { \
			tally->seen++;                                                      \
			tally->selected += (job);                                           \
		}                                                                           \
		return verdict;                                                             \
	}
#define FLOOR(name)                                       \
	PROGRAM(xdp, xdp_md, XDP_PASS, name, name(frame)) \
	PROGRAM(tc, __sk_buff, TC_ACT_UNSPEC, name, name(frame))

/* NOLINTBEGIN(performance-no-int-to-ptr) */
FLOOR(match)
FLOOR(bob)
FLOOR(crc)
FLOOR(clock)
PROGRAM(xdp, xdp_md, XDP_PASS, inner, inner(frame, (const __u8 *)(long)ctx->data_end))
PROGRAM(tc, __sk_buff, TC_ACT_UNSPEC, inner, inner(frame, (const __u8 *)(long)ctx->data_end))
PROGRAM(xdp, xdp_md, XDP_PASS, report, report(bpf_xdp_load_bytes, ctx))
PROGRAM(tc, __sk_buff, TC_ACT_UNSPEC, report, report(bpf_skb_load_bytes, ctx))
/* NOLINTEND(performance-no-int-to-ptr) */

char LICENSE[] SEC("license") = "Dual BSD/GPL";
