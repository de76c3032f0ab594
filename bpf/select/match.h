/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The stages `match` and `mask`. The loader turns terms, lists, negation and `or` into a graph of
 * comparisons without cycles, so all that is left to do here is to follow it.
 */
#pragma once

#include "select/context.h"

#define TESTS_PER_CALL 8

/* Returns true if the packet is IP and has this many bytes of payload. A mask needs that. */
INLINE bool has_payload(struct bytes bytes, const struct headers *headers, __u64 size)
{
	return headers->has & HAS_IP && (!size || (headers->payload + size <= headers->ip_end &&
						   bytes_reach(bytes, headers->payload + size)));
}

/*
 * Returns the 8 raw bytes at this offset. They are the fixed IP header, and then `reach` bytes of
 * its payload. The packet may end with those, so their last word is read from further back.
 */
INLINE __u64 raw_read(struct bytes bytes, const struct headers *headers, __u64 at, __u64 reach)
{
	__u64 start = headers->payload - RAW_PAYLOAD, end = RAW_PAYLOAD + reach, past;

	if (at < RAW_PAYLOAD) {
		start = headers->network;
		end = headers->has & HAS_IPV4 ? sizeof(struct ipv4_hdr) : sizeof(struct ipv6_hdr);
	}
	past = at + sizeof(at) > end ? (at + sizeof(at) - end) % sizeof(at) : 0;
	return read_be64(bytes, start + at - past) << past * 8;
}

/* Returns the value that a test compares. An inlined stage never asks for a lookup's result. */
INLINE __u64 test_value(struct bytes bytes, const struct packet *packet,
			const volatile struct stage *stage, __u64 field, bool is_inlined)
{
	if (field >= FIELD_RAW)
		return raw_read(bytes, &packet->headers, field - FIELD_RAW, stage->reach);
	if (!is_inlined && field >= FIELD(next_hop))
		return routing_read(packet_routing(packet), field);
	return field_read(bytes, packet, field);
}

INLINE bool test_holds(const volatile struct match_test *test, __u64 value)
{
	return (value & test->mask) - test->low <= test->span;
}

/*
 * Runs an inlined stage, whose tests name each other by their distance in bytes. The verifier knows
 * every test, and so sees that the loops end.
 */
INLINE bool match_selects(struct bytes bytes, const struct packet *packet,
			  const volatile struct stage *stage)
{
	const volatile struct match_test *test = plan.inlined_tests;
	__u64 absent = ~packet->headers.has, next = stage->match.first_test, value;

	barrier_var(test);
	while (next < INLINED_ACCEPT) {
		test = (const volatile void *)((const volatile __u8 *)test + next);
		if (test->needs & absent) {
			next = test->if_absent;
		} else {
			value = test_value(bytes, packet, stage, test->field, true);
			/* The values of a list stand in a row, and need the field only once. */
			for (;; test++) {
				barrier_var(test);
				if (test_holds(test, value)) {
					next = test->if_true;
					barrier_var(next);
					break;
				}
				next = test->if_false;
				if (next)
					break;
			}
		}
		barrier_var(next);
	}
	return next == INLINED_ACCEPT;
}

/* Makes up to TESTS_PER_CALL comparisons from `next` on, and returns what follows them. */
GLOBAL_FUNC __u32 match_continue(ctx_t *ctx, const struct packet *packet, __u32 stage_id,
				 __u32 next)
{
	const volatile struct chain *chain = chain_of(stage_id);
	const volatile struct stage *stage = stage_at(stage_id);
	struct bytes bytes;

	if (!(plan_has(STAGE_MATCH) || plan_has(STAGE_MASK)) || !packet)
		return TEST_REJECT;
	bytes = packet_bytes(ctx, packet);
	if (plan_has(STAGE_MASK) && stage->kind == STAGE_MASK &&
	    !has_payload(bytes, &packet->headers, stage->reach))
		return TEST_REJECT;
	NO_UNROLL
	for (__u32 i = 0; i < TESTS_PER_CALL && i < plan.most_tests && next < MAX_TESTS; i++) {
		const volatile struct match_test *test = &chain->tests[bounded(next, MAX_TESTS)];

		if (test->needs & ~packet->headers.has)
			next = test->if_absent;
		else if (test_holds(test, test_value(bytes, packet, stage, test->field, false)))
			next = test->if_true;
		else
			next = test->if_false;
	}
	return next;
}

/* Runs any match or mask. */
INLINE bool match_call(ctx_t *ctx, const struct packet *packet, __u32 stage_id)
{
	__u32 next = stage_at(stage_id)->match.first_test, done = 0;

	NO_UNROLL
	do {
		next = match_continue(ctx, packet, stage_id, next);
		done += TESTS_PER_CALL;
	} while (next < MAX_TESTS && done < MAX_TESTS && done < plan.most_tests);
	return next == TEST_ACCEPT;
}
