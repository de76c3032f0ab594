/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs an inlined filter. The program has a stub here, which src/loader/filter_translation.c
 * overwrites with the filter's translation before the program is loaded. A translation reads only
 * the linear part, and leaves whatever it cannot decide to the interpreter.
 */
#pragma once

#include "hook/copy.h"
#include "select/filter.h"

/* The hook provides this. It returns the length of the packet, which may take a helper. */
INLINE __u32 buffer_length(ctx_t *ctx);

/* `index` is the stage's place in plan.inlined, which the compiler has to know. */
INLINE enum verdict filter_try(ctx_t *ctx, struct bytes bytes, const struct packet *packet,
			       const int index)
{
	const volatile struct stage *stage = &plan.inlined[index];
	__u64 a = FORM_ETHERNET, x, temporary;
	__u32 has = packet->headers.has;
	bool is_inner = stage->depth == DEPTH_INNER;
	struct stub_memory memory;

	if (stage->traits & TRAIT_FRAME_LENGTH)
		memory.length = link_length(&packet->headers);
	if (is_inner) {
		if (packet->headers.trailer)
			return VERDICT_UNDECIDED;
		bytes.data = bytes_at(bytes, packet->headers.link);
	}
	if ((HAS_SEGMENTS || is_inner) &&
	    unlikely((has & (HAS_ETHERNET | HAS_REMOVED_TAG)) != HAS_ETHERNET)) {
		a = has & HAS_ETHERNET ? FORM_TAG_REMOVED : FORM_RAW_IP;
		if (has & HAS_ETHERNET)
			memory.tag = removed_tag(packet);
	}
	/* The first five instructions show the loader which registers the compiler has chosen. */
	asm volatile("%[temporary] = %[mark]\n"
		     "%[x] = %[a]\n"
		     "%[temporary] = %[data]\n"
		     "%[temporary] = %[end]\n"
		     "%[temporary] = %[memory]\n"
		     ".rept %[rest]\n"
		     "%[a] = %[undecided]\n"
		     ".endr"
		     : [a] "+&r"(a), [x] "=&r"(x), [temporary] "=&r"(temporary)
		     : [data] "r"(bytes.data), [end] "r"(bytes.end), [memory] "r"(&memory),
		       [mark] "i"(FILTER_STUB_MARK + index), [rest] "i"(FILTER_STUB_INSNS - 5),
		       [undecided] "i"(STUB_UNDECIDED)
		     : "memory");
	if (likely(a != STUB_PAST_END))
		return (enum verdict)a;
	return buffer_length(ctx) > bytes_length(buffer_linear(ctx)) ? VERDICT_UNDECIDED
								     : VERDICT_REJECTED;
}
