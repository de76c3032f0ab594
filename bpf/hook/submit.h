/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Puts a selected packet into the ring buffer, or counts it under the reason why it is not there.
 */
#pragma once

#include "hook/ordered.h"
#include "hook/own.h"
#include "packet/section.h"
#include "select/hash.h"
#include "select/router.h"

#define RING_HEADER_BYTES 8
#define FAR_APART 256 /* records */
#define ASKS_FOR_FILL 8 /* One record in this many does. */
#define MIN_ROOM 64
#define MAX_CAPTURED (MAX_SNAPLEN + MAX_OFFSET) /* No section begins later than at this offset. */

/* The time of a recent record. It is seldom written, so that the CPUs can share its cache line. */
__u64 recent_record_ns;

/*
 * Returns the flags for submitting a record. The exporter drains the ring whenever it runs. It is
 * woken only after a quiet spell, and whenever the ring's fill passes a multiple of
 * plan.wakeup_bytes.
 */
INLINE __u64 wakeup_flags(__u64 record_bytes, __u64 now, __u64 number)
{
	__u64 mark = plan.wakeup_bytes, pause = now - recent_record_ns, fill;

	if (!mark)
		return 0;
	if (unlikely(pause > QUIET_NS / 4))
		recent_record_ns = now;
	if (unlikely(pause > QUIET_NS))
		return BPF_RB_FORCE_WAKEUP;
	record_bytes += RING_HEADER_BYTES;
	/*
	 * Where the marks are far apart, only some records ask for the fill. Each looks back three
	 * times the usual distance between two of them, so that a mark is seldom passed unnoticed.
	 */
	if (mark >= FAR_APART * record_bytes) {
		if (number % ASKS_FOR_FILL)
			return BPF_RB_NO_WAKEUP;
		record_bytes *= 3 * ASKS_FOR_FILL;
	}
	fill = bpf_ringbuf_query(&psamp_ring, BPF_RB_AVAIL_DATA);
	return fill >= mark && (fill & (mark - 1)) < record_bytes ? BPF_RB_FORCE_WAKEUP
								  : BPF_RB_NO_WAKEUP;
}

/* The verifier demands that a record's size is a constant, so this returns one of 18 sizes. */
INLINE __u64 room_for(__u64 captured)
{
	__u64 room = MIN_ROOM;

	NO_UNROLL
	while ((room < MAX_CAPTURED || room < plan.write_snaplen) && room < captured)
		room += room < 4 * MIN_ROOM ? MIN_ROOM : room / 2;
	return room;
}

INLINE void record_put_parts(struct ring_record *record, const struct scratch *scratch)
{
	__u32 parts = plan.record_parts;
	__u8 *start = (__u8 *)record;

	if (parts & RECORD_ROUTING)
		*(struct routing *)(start + record_header_bytes(0)) = scratch->routing;
	if (parts & RECORD_DIGESTS)
		*(struct digests *)(start + record_header_bytes(parts & RECORD_ROUTING)) =
			scratch->digests;
	if (parts & RECORD_NUMBERS)
		*(struct numbers *)(start + record_header_bytes(parts & ~RECORD_NUMBERS)) =
			scratch->numbers;
}

/*
 * Copies the frame's first bytes, and returns how many. The verifier cannot bound a copy whose
 * place and length both vary. So a segment is first loaded with whatever precedes its payload in
 * the buffer, and that is then overwritten with its headers.
 */
INLINE __u64 record_put_bytes(ctx_t *ctx, struct scratch *scratch, __u8 *to, __u64 size, __u64 room)
{
	__u64 last = size - 1, head = scratch ? min_u64(scratch->head, size) : 0;
	struct bpf_dynptr copy;

	barrier_var(last);
	if (last >= room ||
	    (size > head && !buffer_load(ctx, scratch ? scratch->shift : 0, to, last + 1)))
		return 0;
	if (!HAS_SEGMENTS || !scratch || likely(!head))
		return size;
	if (bpf_dynptr_from_mem(scratch->bytes, MAX_OFFSET, 0, &copy))
		return 0;
	/* Linux 6.1 loses a bound if a call comes between the test and the use. */
	last = head - 1;
	barrier_var(last);
	return last < room && !bpf_dynptr_read(to, last + 1, &copy, 0, 0) ? size : 0;
}

/* Reads it member by member. The compiler takes a copy of the whole struct from its initialiser. */
INLINE struct section_spec plan_spec(void)
{
	return (struct section_spec){ .snaplen = plan.spec.snaplen,
				      .section = plan.spec.section,
				      .headers_only = plan.spec.headers_only };
}

/*
 * Returns how many bytes the exporter needs: the section, all that the parser reads, and the packet
 * for a capture file.
 */
INLINE __u32 bytes_to_capture(const struct headers *headers)
{
	__u64 needed =
		max_u64(section_locate(headers, plan_spec()).end, headers->end + PARSER_LOOKAHEAD);

	return min_u64(max_u64(needed, plan.write_snaplen), headers->length);
}

/* Returns the level at which the sequence's stage with a budget has drawn the packet, or 0. */
INLINE __u32 level_of(const volatile struct chain *chain, const struct counters *counters)
{
	__u64 sampler = bounded(budget_sampler(chain->budget_position), PER_CPU_SAMPLERS);

	return chain->has_budget ? counters->state[sampler].selected_level : 0;
}

/* Puts a record with up to `size` bytes of the packet into the ring. The packet has its time. */
GLOBAL_FUNC int record_submit(ctx_t *ctx, struct packet *packet, struct counters *counters,
			      __u32 sequence, __u64 size)
{
	const volatile struct chain *chain = &plan.chains[bounded(sequence, MAX_SEQUENCES)];

	__u64 header = record_header_bytes(plan.record_parts), room;
	struct ring_record *record;
	struct scratch *scratch;

	if (!packet || !counters)
		return 0;
	scratch = scratch_at(packet->scratch);
	if (scratch)
		size = copy_limit(ctx, scratch, size);
	forget(size);
	room = room_for(size);
	/*
	 * The parts are in the scratch area. If none was free, the packet counts as lost_ring_full.
	 */
	record = scratch || !plan.record_parts ? bpf_ringbuf_reserve(&psamp_ring, header + room, 0)
					       : NULL;
	if (!record) {
		counter_add(&counters->lost_ring_full, 1);
		counter_add(&counters->lost_ring_octets, headers_octets(&packet->headers));
		return 0;
	}
	*record = (struct ring_record){ .sequence_id = counters->sequence_id | RECORD_LAYOUT_2,
					.time_ns = packet->time_ns,
					.info = packet->info,
					.length = packet->headers.length,
					.spec = plan_spec(),
					.parts = plan.record_parts,
					.digest_count = chain->digest_count,
					.number_count = plan.record_parts & RECORD_NUMBERS
								? chain->stage_count + 1
								: 0 };
	if (plan.traits & TRAIT_BUDGET)
		record->budget_level = level_of(chain, counters);
	if (scratch)
		record_put_parts(record, scratch);
	size = record_put_bytes(ctx, scratch, (__u8 *)record + header, size, room);
	record->captured_low = size;
	record->captured_high = size >> 16;
	bpf_ringbuf_submit(
		record,
		wakeup_flags(header + room, packet->time_ns,
			     counters->selected[bounded(chain->stage_count - 1, MAX_STAGES)]));
	return 0;
}

/* Deals with a packet that all stages have selected. It has been parsed to the full depth. */
INLINE void packet_submit(ctx_t *ctx, struct packet *packet, struct counters *counters,
			  __u32 sequence)
{
	struct scratch *scratch;

	if (plan.record_parts & RECORD_NUMBERS)
		packet_number(packet, plan.chains[bounded(sequence, MAX_SEQUENCES)].stage_count);
	if (is_own_traffic(ctx, packet)) {
		counter_add(&counters->lost_own_traffic, 1);
		return;
	}
	scratch = plan.record_parts ? packet_claim_scratch(packet) : NULL;
	if (scratch && plan.record_parts & RECORD_DIGESTS)
		hash_digests(ctx, packet, sequence, &scratch->digests);
	if (plan.report_lookups)
		router_lookup(ctx, packet, plan.report_lookups);
	packet_time(ctx, packet);
	packet->info.tunnel = packet->headers.tunnel;
	record_submit(ctx, packet, counters, sequence, bytes_to_capture(&packet->headers));
}
