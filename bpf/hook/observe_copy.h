/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Takes a copied packet through the sequences. A GSO packet goes through segment by segment. */
#pragma once

#include "hook/observe.h"
#include "hook/segment.h"

/* Nothing here changes during a loop, because Linux 6.1 verifies only a loop's first round. */
struct segment_loop {
	ctx_t *ctx;
	struct scratch *scratch;
	const struct iface_slots *iface;
};

/*
 * Enters a segment's tunnel. If the GSO packet is cut outside the tunnel, as with UDP GRO, each
 * segment has its own tunnel header and inner packet, so no two of them can be taken to be alike.
 */
INLINE void segment_enter(ctx_t *ctx, struct scratch *scratch)
{
	struct packet *packet = &scratch->packet;

	if (!scratch->gso.layers[1].version &&
	    tunnel_kind_of(scratch_bytes(scratch), &packet->headers, &plan.tunnel_ports))
		packet->run = packet->alike = 1;
	packet_enter(ctx, packet);
}

/*
 * Loads the next segment, and runs the sequence's inlined stages on it and on those like it.
 * Returns 0 if they reject these and more segments follow. Otherwise gso.position tells where to go
 * on.
 */
static long skip_segments(__u32 index __attribute__((unused)), struct segment_loop *loop)
{
	struct scratch *scratch = loop->scratch;
	struct packet *packet = &scratch->packet;
	struct gso_layout *gso = &scratch->gso;
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &packet->slot);

	packet->run = gso->segments - gso->segment;
	packet->alike = gso->segment && packet->run > 1 ? packet->run - 1 : 1;
	gso->position = progress_of(gso->progress, gso->sequence) - 1;
	segment_load(loop->ctx, scratch);
	if (plan.inner_sequences && plan.inner_sequences >> gso->sequence & 1)
		segment_enter(loop->ctx, scratch);
	else if (plan.needs_copy)
		forget_as_numbers(packet);
	UNROLL
	for (__u32 i = 0; i < INLINED_STAGES; i++) {
		const volatile struct stage *stage = &plan.inlined[i];
		enum verdict verdict;

		if (i >= plan.inlined_count || !counters)
			break;
		if (stage->sequence != gso->sequence || stage->position != gso->position)
			continue;
		stage_cut_run(packet, stage);
		verdict = stage_try(loop->ctx, scratch_bytes(scratch), packet, counters, stage);
		if (verdict == VERDICT_UNDECIDED)
			break;
		if (verdict == VERDICT_REJECTED) {
			sequence_count(counters, stage->position, packet->run);
			gso->segment += packet->run;
			return gso->segment >= gso->segments ? 1 : 0;
		}
		gso->position++;
	}
	return 1;
}

/*
 * Deals with the present sequence's segments, up to the next one that the inlined stages do not
 * reject. After the last segment it turns to the next sequence, and after the last of those it
 * returns 1. With one loop for all sequences, the verifier has to check it only once.
 */
static long observe_segments(__u32 index __attribute__((unused)), struct segment_loop *loop)
{
	struct scratch *scratch = loop->scratch;
	struct gso_layout *gso = &scratch->gso;

	scratch->packet.slot = loop->iface->slots[bounded(gso->sequence, MAX_SEQUENCES)];
	gso->position = progress_of(gso->progress, gso->sequence) - 1;
	if (!progress_of(gso->progress, gso->sequence))
		gso->segment = gso->segments;
	else if (HAS_SEGMENTS && gso->segments > 1)
		bpf_loop(gso->segments, skip_segments, loop, 0);
	else if (plan.inner_sequences)
		choose_headers(loop->ctx, &scratch->packet, gso->sequence);
	if (gso->segment < gso->segments) {
		observe_sequence(loop->ctx, &scratch->packet, gso->sequence, gso->position, false);
		gso->segment += scratch->packet.run;
	}
	if (gso->segment < gso->segments)
		return 0;
	gso->segment = 0;
	return ++gso->sequence >= plan.sequence_count ? 1 : 0;
}

/* Claims a scratch area and begins a packet in it. Returns NULL if no area is free. */
INLINE struct scratch *copy_begin(void)
{
	__u32 number = scratch_claim();
	struct scratch *scratch = scratch_at(number);

	if (scratch) {
		scratch->packet = (struct packet){ .scratch = number, .run = 1, .alike = 1 };
		scratch->gso.segments = 1;
	}
	return scratch;
}

/* Takes a copied packet through the sequences that are not done with it. */
INLINE void observe_copy(ctx_t *ctx, struct scratch *scratch, const struct iface_slots *iface,
			 __u32 progress)
{
	struct segment_loop loop = { .ctx = ctx, .scratch = scratch, .iface = iface };

	scratch->gso.segment = scratch->gso.sequence = 0;
	scratch->gso.progress = progress;
	bpf_loop(scratch->gso.segments * MAX_SEQUENCES, observe_segments, &loop, 0);
}
