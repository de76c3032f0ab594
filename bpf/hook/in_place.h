/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs the parser and the stages on a packet where it is, in the linear part of its buffer. This is
 * the way of nearly every packet in XDP and tc. Where that cannot give the right result, it leaves
 * the packet to observe_copy().
 *
 * The last three functions take and return the packet's progress, which PROGRESS_BITS describes.
 * A packet is "plain" if the buffer has it as the wire does. It is "usual" if a single test shows
 * that its linear part has all that the stages need.
 */
#pragma once

#include "hook/filter_stub.h"
#include "hook/inner.h"
#include "hook/observe.h"

/* The hook provides the next four functions. */
/*
 * Tells the parser about the packet. On XDP, the length covers only the first buffer.
 */
INLINE struct link hook_link(ctx_t *ctx, const struct iface_slots *iface, struct bytes linear);
INLINE void hook_describe(ctx_t *ctx, const struct iface_slots *iface, struct packet_info *info);
/* Returns false if quick tests show that the parsed packet may not be as it is on the wire. */
INLINE bool hook_looks_plain(ctx_t *ctx, const struct iface_slots *iface, struct bytes linear,
			     const struct headers *headers);
/*
 * Returns true if thorough tests show that it is. Each packet that is reported in place gets them.
 */
INLINE bool hook_is_plain(ctx_t *ctx, __u32 iface_flags, __u32 has);

/*
 * Copies a selected packet if the linear part may lack its headers, or those inside an ICMP error.
 */
GLOBAL_FUNC int copy_if_needed(ctx_t *ctx, struct packet *packet)
{
	struct bytes bytes = buffer_linear(ctx);

	return packet && !packet->is_copied &&
	       (plan.inner_sequences ||
		parser_lacks_bytes(bytes, &packet->headers, DEPTH_TRANSPORT) ||
		is_icmp_error(bytes, &packet->headers)) &&
	       packet_copy(ctx, packet);
}

INLINE bool complete_in_place(ctx_t *ctx, struct packet *packet)
{

	packet->headers.length = buffer_length(ctx);
	if (plan.depth != DEPTH_TRANSPORT)
		packet_parse_again(ctx, packet);
	if (!hook_is_plain(ctx, packet->iface_flags, packet->headers.has)) {
		if (plan.depth == DEPTH_INNER)
			packet_enter(ctx, packet);
		return false;
	}
	if (packet->headers.length != bytes_length(buffer_linear(ctx)))
		copy_if_needed(ctx, packet);
	if (plan.depth == DEPTH_INNER)
		packet_enter(ctx, packet);
	return true;
}

/* Returns true for an Ethernet frame whose linear part plainly has all that the stages need. */
INLINE bool is_usual(struct bytes bytes, const struct headers *headers)
{
	return (headers->has & plan.usual_mask) == plan.usual_has &&
	       (!HAS_SEGMENTS ||
		(headers->has & HAS_ETHERNET && headers->ip_end <= bytes_length(bytes)));
}

/* Returns true if the packet goes on behind the linear part, and the stages need more of it. */
INLINE bool needs_more_bytes(ctx_t *ctx, struct bytes bytes, const struct headers *headers)
{
	__u64 wanted;

	/* tc knows the packet's length, and XDP only that of the first buffer. */
	if (HAS_SEGMENTS) {
		if (headers->length == bytes_length(bytes))
			return false;
		wanted = max_u64(parser_wanted(headers, plan.depth), stages_reach(headers));
		return wanted > bytes_length(bytes);
	}
	if (!(plan.traits & TRAIT_FRAME_LENGTH) &&
	    (headers->has & (HAS_IP | LENGTH_DOUBTS)) == HAS_IP)
		return false;
	return (plan.traits & TRAIT_FRAME_LENGTH || plan_has(STAGE_SIZE) ||
		headers->has & LENGTH_DOUBTS || parser_wanted(headers, plan.depth)) &&
	       buffer_length(ctx) > headers->length;
}

INLINE void packet_describe(ctx_t *ctx, struct packet *packet, const struct iface_slots *iface)
{
	packet->info = (struct packet_info){};
	hook_describe(ctx, iface, &packet->info);
	packet->headers.has |= packet->info.has & ~HAS_ETHERNET;
}

/*
 * Enters a tunnel in the linear part. Inlined, the second parser would multiply the ways through
 * the entry function, which is more than the verifier of Linux 6.1 can follow.
 */
GLOBAL_FUNC int enter_linear(ctx_t *ctx, struct headers *headers, enum tunnel_kind kind,
			     __u32 packets)
{
	if (!headers || !plan.inner_sequences || !tunnel_enter(buffer_linear(ctx), headers, kind))
		return false;
	if (HAS_SEGMENTS && packets > 1 && headers->ip_end != headers->length)
		return false;
	return is_usual(buffer_linear(ctx), headers) ||
	       !needs_more_bytes(ctx, buffer_linear(ctx), headers);
}

/*
 * Enters any tunnel. Returns false if only a copy can tell what the stages are to see: the tunnel's
 * header seems bad, the linear part ends too early, or each segment has a tunnel header of its own.
 */
INLINE bool enter_in_place(ctx_t *ctx, struct headers *headers, __u32 packets)
{
	enum tunnel_kind kind = tunnel_kind_of(buffer_linear(ctx), headers, &plan.tunnel_ports);

	return !kind || enter_linear(ctx, headers, kind, packets);
}

_Static_assert(INLINED_STAGES == 2, "run_inlined() counts at most one stage that has selected");

/*
 * Runs the inlined stages on the packet, or on all segments of a GSO packet. Returns the progress.
 */
INLINE __u32 run_inlined(ctx_t *ctx, struct bytes bytes, struct packet *packet,
			 const struct iface_slots *iface, __u32 progress)
{
	struct counters *counters = NULL;

	UNROLL
	for (__u32 i = 0; i < INLINED_STAGES; i++) {
		const volatile struct stage *stage = &plan.inlined[i];
		__u32 step = stage->step;
		enum verdict verdict;

		if (i && !step)
			break;
		if (!i || !stage->position)
			counters = progress & step
					   ? bpf_map_lookup_elem(&psamp_counters,
								 &iface->slots[stage->sequence])
					   : NULL;
		if (!counters)
			continue;
		if (HAS_SEGMENTS && packet->run > 1 &&
		    !stage_treats_alike(stage, counters, packet->run))
			verdict = VERDICT_UNDECIDED;
		else if (stage->kind == STAGE_FILTER)
			verdict = filter_try(ctx, bytes, packet, (int)i);
		else
			verdict = stage_try(ctx, bytes, packet, counters, stage);
		if (verdict == VERDICT_REJECTED) {
			counter_add(&counters->observed, packet_run(packet));
			if (i && stage->position)
				counter_add(&counters->selected[0], packet_run(packet));
			/* This clears the sequence's progress, which is 1 or 2 steps. */
			progress -= step << (i && stage->position);
			if (!progress)
				return 0;
		}
		if (verdict == VERDICT_SELECTED)
			progress += step;
		else
			counters = NULL;
	}
	return progress;
}

/* Runs the remaining stages in place. Returns the progress of the sequences that need a copy. */
INLINE __u32 run_remaining(ctx_t *ctx, struct packet *packet, const struct iface_slots *iface,
			   __u32 progress)
{
	__u32 again = 0;

	packet_describe(ctx, packet, iface);
	packet->run = packet->alike = 1;
	packet->scratch = packet->is_copied = 0;
	packet->iface_flags = iface->flags;

	NO_UNROLL
	for (__u64 i = 0; i < MAX_SEQUENCES && i < plan.sequence_count; i++) {
		packet->slot = iface->slots[i];
		/*
		 * A packet that is not plain after all starts the sequence again, as the stages may
		 * have seen cleartext. Its samplers so see it twice. That happens once on a host,
		 * because packets_on_wire() sends all later ones like it straight to a copy.
		 */
		if (progress_of(progress, i) &&
		    !observe_sequence(ctx, packet, i, progress_of(progress, i) - 1, true))
			again |= 1U << i * PROGRESS_BITS;
		forget(again);
	}
	if (unlikely(packet->scratch))
		scratch_release(packet->scratch);
	return again;
}

/*
 * Parses the packet and runs its stages as far as that is possible without copying its bytes. The
 * result says what is still to be done, in the form that PROGRESS_BITS describes.
 */
INLINE __u32 observe_in_place(ctx_t *ctx, struct packet *packet, const struct iface_slots *iface,
			      __u32 progress, __u32 packets)
{
	struct bytes bytes = buffer_linear(ctx);
	enum depth depth = plan.depth;

	parse_headers(bytes, &packet->headers, hook_link(ctx, iface, bytes), depth);
	/*
	 * New pointers do not carry the verifier's notes on how far each kind of packet was
	 * checked.
	 */
	bytes = buffer_linear(ctx);
	if (!is_usual(bytes, &packet->headers)) {
		if (plan.needs_copy || !hook_looks_plain(ctx, iface, bytes, &packet->headers) ||
		    needs_more_bytes(ctx, bytes, &packet->headers))
			return progress;
		if (plan.traits & (TRAIT_READS_INFO | TRAIT_READS_TAG))
			packet_describe(ctx, packet, iface);
	}
	if (depth == DEPTH_INNER) {
		if (!enter_in_place(ctx, &packet->headers, packets))
			return progress;
		bytes = buffer_linear(ctx);
	}
	if (HAS_SEGMENTS)
		packet->run = packets;
	progress = run_inlined(ctx, bytes, packet, iface, progress);
	/* The numbers of numbered reports are kept with a copy. */
	if (!progress || plan.record_parts & RECORD_NUMBERS || packet_run(packet) > 1)
		return progress;
	forget(progress);
	return run_remaining(ctx, packet, iface, progress);
}
