/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What XDP and tc do with every packet. observe() finds the interface's counters, and lets each
 * sequence that begins with count, random or nofn count down. If a sequence is left, the packet is
 * read in place (in_place.h), and only if that does not suffice from a copy (observe_copy.h).
 *
 * `progress` records how far the packet has come in each sequence, see PROGRESS_BITS. It is 0 once
 * every sequence has counted the packet.
 */
#pragma once

#include "hook/fib.h"
#include "hook/in_place.h"
#include "hook/observe_copy.h"

/* Each program has its own table, so replacing it changes the plan and the slots in one step. */
struct iface_slots iface_array[IFACE_ARRAY_SIZE];

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_INTERFACES);
	__type(key, __u32);
	__type(value, struct iface_slots);
} psamp_far SEC(".maps");

/*
 * The hook provides this. It copies the packet as it is on the wire, and returns false if the link
 * does not carry it at all.
 */
INLINE bool hook_copy(ctx_t *ctx, __u32 iface_flags, struct scratch *scratch);

INLINE const struct iface_slots *iface_find(__u32 ifindex)
{
	const struct iface_slots *iface = &iface_array[bounded(ifindex, IFACE_ARRAY_SIZE)];
	__u32 key;

	if (likely(iface->ifindex == ifindex))
		return iface;
	key = ifindex;
	return bpf_map_lookup_elem(&psamp_far, &key);
}

/*
 * Copies the packet, and returns the number of its scratch area, or 0 if it is not to be counted.
 */
GLOBAL_FUNC __u32 copy_packet(ctx_t *ctx, const struct iface_slots *iface, __u64 time_ns)
{
	struct scratch *scratch = iface ? copy_begin() : NULL;

	if (!scratch)
		return 0;
	scratch->packet.time_ns = time_ns;
	hook_describe(ctx, iface, &scratch->packet.info);
	if (hook_copy(ctx, iface->flags, scratch))
		return scratch->packet.scratch;
	scratch_release(scratch->packet.scratch);
	return 0;
}

/* Lets each first stage that counts down skip the packets, and returns the progress. */
INLINE __u32 count_down(const struct iface_slots *iface, __u32 packets)
{
	__u32 progress = plan.progress;

	for (__u32 i = 0, left = plan.counts_down; left; i++, left >>= 1) {
		struct counters *counters =
			left & 1 ? bpf_map_lookup_elem(&psamp_counters, &iface->slots[i]) : NULL;

		if (likely(counters && sequence_skips(counters, packets)))
			progress ^= 1U << i * PROGRESS_BITS;
		if (i)
			forget(progress);
	}
	return progress;
}

/* `packets` is how many packets these are on the wire, or 0 if only a copy can tell. */
INLINE void observe(ctx_t *ctx, __u32 ifindex, __u32 packets)
{
	const struct iface_slots *iface = iface_find(ifindex);
	struct scratch *scratch;
	struct packet packet;
	__u32 progress;

	if (unlikely(!iface))
		return;
	progress = likely(packets) ? count_down(iface, packets) : plan.progress;
	if (!progress)
		return;
	packet.time_ns = 0;
	if (packets)
		progress = observe_in_place(ctx, &packet, iface, progress, packets);
	if (likely(!progress))
		return;

	forget(progress);
	scratch = scratch_at(copy_packet(ctx, iface, packet.time_ns));
	if (scratch) {
		observe_copy(ctx, scratch, iface, progress);
		scratch_release(scratch->packet.scratch);
	}
}
