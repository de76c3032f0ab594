/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The stage `filter`: an interpreter for the programs that libpcap compiles. It sees a frame as a
 * capture of the wire has it, wherever its bytes are, and so works for every packet at every hook.
 * Most packets in XDP and tc never come here, but run a translation (bpf/hook/filter_stub.h).
 */
#pragma once

#include "select/context.h"

#define TAG_OFFSET offsetof(struct ethernet_hdr, type)

struct filter_state {
	__u32 a, x, next, cells[FILTER_CELLS];
};

/* Returns the VLAN tag that the kernel has taken out of the frame, as its four bytes read. */
INLINE __u32 removed_tag(const struct packet *packet)
{
	return (__u32)packet->info.tag_type << 16 | packet->info.tag;
}

/* Returns the byte that the frame has at this offset on the wire, or -1 if there is none. */
GLOBAL_FUNC int filter_byte(ctx_t *ctx, struct packet *packet, __u32 offset)
{
	if (!plan_has(STAGE_FILTER) || !packet)
		return -1;
	/* No later segment is longer, so the same byte is missing from all of them. */
	if (packet->headers.has & HAS_TUNNEL)
		return offset < link_length(&packet->headers)
			       ? packet_byte(ctx, packet, offset + packet->headers.link)
			       : -1;
	if (packet->headers.has & HAS_REMOVED_TAG && offset >= TAG_OFFSET) {
		offset -= sizeof(struct vlan_hdr);
		if (offset < TAG_OFFSET)
			return (__u8)(removed_tag(packet) >> (TAG_OFFSET - 1 - offset) * 8);
	}
	return packet_byte(ctx, packet, offset);
}

/* Runs a load into A or X. Returns false if the frame ends first, which rejects the packet. */
INLINE bool filter_load(ctx_t *ctx, struct packet *packet, struct filter_state *state, __u32 code,
			__u32 k)
{
	__u32 *to = (code & CODE_CLASS) == CLASS_LD ? &state->a : &state->x;
	__u32 mode = code & CODE_MODE;

	if (mode == MODE_CONSTANT || mode == MODE_CELL) {
		*to = mode == MODE_CELL ? state->cells[bounded(k, FILTER_CELLS)] : k;
		return true;
	}
	if (mode == MODE_LENGTH) {
		packet->run = min_u64(packet->run, packet->alike);
		*to = link_length(&packet->headers);
		return true;
	}
	k = min_u64((__u64)k + (mode == MODE_INDEXED ? state->x : 0), FRAME_LENGTH_UNKNOWN);
	*to = 0;
	NO_UNROLL
	for (__u32 i = 0; i < sizeof(*to) && i < filter_load_size(code); i++) {
		int byte = filter_byte(ctx, packet, k + i);

		if (byte < 0)
			return false;
		*to = *to << 8 | byte;
	}
	if (mode == MODE_IP_HEADER_LENGTH)
		*to = (*to & 0xf) * 4;
	return true;
}

INLINE __u32 filter_calculate(__u32 operation, __u32 a, __u32 operand)
{
	switch (operation) {
	case ALU_ADD:
		return a + operand;
	case ALU_SUB:
		return a - operand;
	case ALU_MUL:
		return a * operand;
	case ALU_DIV:
		return a / operand;
	case ALU_MOD:
		return a % operand;
	case ALU_OR:
		return a | operand;
	case ALU_AND:
		return a & operand;
	case ALU_XOR:
		return a ^ operand;
	case ALU_LSH:
		return operand < 32 ? a << operand : 0;
	case ALU_RSH:
		return operand < 32 ? a >> operand : 0;
	default:
		return -a;
	}
}

INLINE bool filter_compare(__u32 operation, __u32 a, __u32 operand)
{
	if (operation == JUMP_SET)
		return a & operand;
	return (operation != JUMP_EQ && a > operand) || (operation != JUMP_GT && a == operand);
}

/*
 * Runs one instruction, and returns an enum verdict. As a global function it is verified once for
 * any state, so the verifier's effort does not depend on the paths through the filter.
 */
GLOBAL_FUNC int filter_step(ctx_t *ctx, struct packet *packet, struct filter_state *state,
			    __u32 stage_id)
{
	const volatile struct filter_insn *insn;
	__u32 code, k, operation, operand;

	if (!plan_has(STAGE_FILTER) || !packet || !state)
		return VERDICT_REJECTED;
	insn = &chain_of(stage_id)->filter_insns[bounded(state->next++, MAX_FILTER_INSNS)];
	code = insn->code;
	k = insn->k;
	operation = code & CODE_OPERATION;
	operand = code & OPERAND_X ? state->x : k;
	switch (code & CODE_CLASS) {
	case CLASS_LD:
	case CLASS_LDX:
		return filter_load(ctx, packet, state, code, k) ? VERDICT_UNDECIDED
								: VERDICT_REJECTED;
	case CLASS_ST:
	case CLASS_STX:
		state->cells[bounded(k, FILTER_CELLS)] =
			(code & CODE_CLASS) == CLASS_ST ? state->a : state->x;
		return VERDICT_UNDECIDED;
	case CLASS_ALU:
		if (!operand && (operation == ALU_DIV || operation == ALU_MOD))
			return VERDICT_REJECTED;
		state->a = filter_calculate(operation, state->a, operand);
		return VERDICT_UNDECIDED;
	case CLASS_JMP:
		if (operation == JUMP_ALWAYS)
			state->next += k;
		else
			state->next += filter_compare(operation, state->a, operand)
					       ? insn->if_true
					       : insn->if_false;
		return VERDICT_UNDECIDED;
	case CLASS_MISC:
		state->a = state->x = code & MISC_X_TO_A ? state->x : state->a;
		return VERDICT_UNDECIDED;
	default:
		return k ? VERDICT_SELECTED : VERDICT_REJECTED;
	}
}

/* Runs a filter. It lowers packet->run if it reads something in which the segments differ. */
GLOBAL_FUNC int filter_selects(ctx_t *ctx, struct packet *packet, __u32 stage_id)
{
	struct filter_state state = {};
	int verdict;

	if (!plan_has(STAGE_FILTER) || !packet)
		return false;
	state.next = stage_at(stage_id)->filter.first[bounded(
		packet->headers.has & HAS_ETHERNET ? FILTER_ETHERNET : FILTER_RAW_IP,
		FILTER_LINKS)];
	verdict = filter_on_captured_link(ctx, packet, stage_id);
	NO_UNROLL
	for (__u32 i = 0;
	     i < MAX_FILTER_INSNS && i < plan.longest_filter && verdict == VERDICT_UNDECIDED; i++)
		verdict = filter_step(ctx, packet, &state, stage_id);
	return verdict == VERDICT_SELECTED;
}
