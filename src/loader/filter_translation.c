// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/filter_translation.h"

#include <bpf/libbpf.h>
#include <endian.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"

/* The verifier lets a pointer into the packet advance by 65,535 bytes, which X and k share. */
#define LARGEST_OFFSET 0x7000
#define TAG_START 12
#define TAG_END 16

/* A jump leads to one of the filter's instructions, or to one of these. */
enum { TO_PAST_END = MAX_FILTER_INSNS, TO_UNDECIDED, TO_REJECTED, TO_END, TO_FORM };

#define TARGETS (TO_FORM + FILTER_FORMS)

struct translation {
	uint8_t a, x, temporary, data, end, memory; /* the registers */
	struct bpf_insn insns[FILTER_STUB_INSNS];
	size_t count; /* If this exceeds FILTER_STUB_INSNS, the translation does not fit. */
	uint16_t target_of[FILTER_STUB_INSNS]; /* of each jump that is not resolved yet, plus 1 */
	size_t place_of[TARGETS];

	/* These describe the program that is being translated. */
	enum filter_form form;
	uint32_t
		cells[FILTER_CELLS]; /* the numbers of those in use, in the order of their places */
	size_t cell_count;
	/* At each instruction, this many bytes are known to be there on every path. */
	uint32_t checked[MAX_FILTER_INSNS];
};

static void emit(struct translation *t, uint8_t code, uint8_t to, uint8_t from, int offset,
		 uint32_t value)
{
	if (t->count < FILTER_STUB_INSNS)
		t->insns[t->count] = (struct bpf_insn){ .code = code,
							.dst_reg = to,
							.src_reg = from,
							.off = (int16_t)offset,
							.imm = (int32_t)value };
	t->count++;
}

static void emit_alu(struct translation *t, uint8_t operation, uint8_t to, uint32_t value)
{
	emit(t, BPF_ALU | operation | BPF_K, to, 0, 0, value);
}

static void emit_jump(struct translation *t, uint8_t code, uint8_t left, uint8_t right,
		      uint32_t value, size_t target)
{
	if (t->count < FILTER_STUB_INSNS)
		t->target_of[t->count] = target + 1;
	emit(t, code, left, right, 0, value);
}

/*
 * The verifier refuses code that no jump leads to, but removes code behind a test whose outcome it
 * knows. So this jump is conditional, and anything may follow it.
 */
static void emit_result(struct translation *t, enum stub_result result)
{
	emit(t, BPF_ALU64 | BPF_MOV | BPF_K, t->a, 0, 0, result);
	emit_jump(t, BPF_JMP | BPF_JEQ | BPF_K, t->a, 0, result, TO_END);
}

static void resolve_jumps(struct translation *t, size_t first_target, size_t end_target)
{
	for (size_t i = 0; i < MIN(t->count, FILTER_STUB_INSNS); i++) {
		if (t->target_of[i] <= first_target || t->target_of[i] > end_target)
			continue;
		t->insns[i].off = (int16_t)(t->place_of[t->target_of[i] - 1] - i - 1);
		t->target_of[i] = 0;
	}
}

/* Returns a cell's offset in the memory. If that has no room, the translation does not fit. */
static int cell_offset(struct translation *t, uint32_t number)
{
	size_t place = 0;

	while (place < t->cell_count && t->cells[place] != number)
		place++;
	t->cells[place] = number;
	t->cell_count = MAX(t->cell_count, place + 1);
	if (place >= ARRAY_SIZE((struct stub_memory){}.cells))
		t->count += FILTER_STUB_INSNS;
	return (int)(offsetof(struct stub_memory, cells) + place * sizeof(uint32_t));
}

/* Makes the temporary register point `end` bytes into the frame, if that has so many. */
static void emit_check(struct translation *t, bool is_indexed, uint32_t end)
{
	emit(t, BPF_ALU64 | BPF_MOV | BPF_X, t->temporary, t->data, 0, 0);
	if (is_indexed) {
		emit_jump(t, BPF_JMP | BPF_JGT | BPF_K, t->x, 0, LARGEST_OFFSET, TO_UNDECIDED);
		emit(t, BPF_ALU64 | BPF_ADD | BPF_X, t->temporary, t->x, 0, 0);
	}
	emit(t, BPF_ALU64 | BPF_ADD, t->temporary, 0, 0, end);
	emit_jump(t, BPF_JMP | BPF_JGT | BPF_X, t->temporary, t->end, 0, TO_PAST_END);
}

static void emit_packet_load(struct translation *t, const struct filter_insn *insn, uint8_t to,
			     uint32_t *checked)
{
	bool is_indexed = (insn->code & CODE_MODE) == MODE_INDEXED;
	uint32_t size = filter_load_size(insn->code), k = insn->k;
	bool is_behind_tag = t->form == FORM_TAG_REMOVED && (is_indexed || k + size > TAG_START);

	if (is_behind_tag && !is_indexed && k >= TAG_START && k + size <= TAG_END) {
		emit(t, BPF_LDX | BPF_MEM | BPF_W, to, t->memory, offsetof(struct stub_memory, tag),
		     0);
		emit_alu(t, BPF_LSH, to, 8 * (k - TAG_START));
		emit_alu(t, BPF_RSH, to, 32 - 8 * size);
		return;
	}
	if (k > LARGEST_OFFSET ||
	    (is_behind_tag && k < (is_indexed ? TAG_END - TAG_START : TAG_END))) {
		emit_result(t, STUB_UNDECIDED);
		return;
	}
	if (is_behind_tag && k < TAG_END)
		emit_jump(t, BPF_JMP | BPF_JLT | BPF_K, t->x, 0, TAG_END - k, TO_UNDECIDED);
	k -= is_behind_tag ? TAG_END - TAG_START : 0;
	if (is_indexed || k + size > *checked)
		emit_check(t, is_indexed, k + size);
	if (!is_indexed)
		*checked = MAX(*checked, k + size);
	emit(t, BPF_LDX | BPF_MEM | (insn->code & CODE_SIZE), to,
	     is_indexed ? t->temporary : t->data, is_indexed ? -(int)size : (int)k, 0);
	if (size > 1)
		emit(t, BPF_ALU | BPF_END | BPF_TO_BE, to, 0, 0, 8 * size);
}

static void emit_load(struct translation *t, const struct filter_insn *insn, uint32_t *checked)
{
	uint8_t to = (insn->code & CODE_CLASS) == CLASS_LD ? t->a : t->x;
	uint16_t mode = insn->code & CODE_MODE;

	if (mode == MODE_CONSTANT)
		emit_alu(t, BPF_MOV, to, insn->k);
	else if (mode == MODE_CELL || mode == MODE_LENGTH)
		emit(t, BPF_LDX | BPF_MEM | BPF_W, to, t->memory,
		     mode == MODE_CELL ? cell_offset(t, insn->k)
				       : (int)offsetof(struct stub_memory, length),
		     0);
	else
		emit_packet_load(t, insn, to, checked);
	if (mode == MODE_IP_HEADER_LENGTH) {
		emit_alu(t, BPF_AND, to, 0xf);
		emit_alu(t, BPF_LSH, to, 2);
	}
}

/* eBPF differs from libpcap for a division by 0, and for a shift by 32 or more. */
static void emit_arithmetic(struct translation *t, const struct filter_insn *insn)
{
	uint8_t operation = insn->code & CODE_OPERATION;

	if (!(insn->code & OPERAND_X)) {
		emit_alu(t, operation, t->a, operation == ALU_NEG ? 0 : insn->k);
		return;
	}
	if (operation == ALU_DIV || operation == ALU_MOD)
		emit_jump(t, BPF_JMP32 | BPF_JEQ | BPF_K, t->x, 0, 0, TO_REJECTED);
	if (operation == ALU_LSH || operation == ALU_RSH) {
		emit(t, BPF_JMP32 | BPF_JLT | BPF_K, t->x, 0, 1, 32);
		emit_alu(t, BPF_MOV, t->a, 0);
	}
	emit(t, BPF_ALU | operation | BPF_X, t->a, t->x, 0, 0);
}

static void emit_branch(struct translation *t, const struct filter_insn *insn, size_t if_true,
			size_t if_false)
{
	static const uint8_t opposites[] = {
		[JUMP_EQ] = BPF_JNE, [JUMP_GT] = BPF_JLE, [JUMP_GE] = BPF_JLT, [JUMP_SET] = 0
	};
	uint8_t operation = insn->code & CODE_OPERATION, source = insn->code & OPERAND_X;
	uint8_t right = source ? t->x : 0;
	uint32_t value = source ? 0 : insn->k;

	if (!insn->if_true && opposites[operation]) {
		emit_jump(t, BPF_JMP32 | opposites[operation] | source, t->a, right, value,
			  if_false);
		return;
	}
	if (operation != JUMP_ALWAYS)
		emit_jump(t, BPF_JMP32 | operation | source, t->a, right, value, if_true);
	if (operation == JUMP_ALWAYS || insn->if_false)
		emit_jump(t, BPF_JMP | BPF_JA, 0, 0, 0, if_false);
}

static void emit_insn(struct translation *t, const struct filter_insn *insn, size_t index)
{
	size_t if_true = index + 1, if_false = index + 1;
	uint32_t checked = t->checked[index];
	bool to_a = insn->code & MISC_X_TO_A;

	switch (insn->code & CODE_CLASS) {
	case CLASS_LD:
	case CLASS_LDX:
		emit_load(t, insn, &checked);
		break;
	case CLASS_ST:
	case CLASS_STX:
		emit(t, BPF_STX | BPF_MEM | BPF_W, t->memory, insn->code == CLASS_ST ? t->a : t->x,
		     cell_offset(t, insn->k), 0);
		break;
	case CLASS_ALU:
		emit_arithmetic(t, insn);
		break;
	case CLASS_MISC:
		emit(t, BPF_ALU | BPF_MOV | BPF_X, to_a ? t->a : t->x, to_a ? t->x : t->a, 0, 0);
		break;
	case CLASS_JMP:
		if_true += insn->code == CLASS_JMP ? insn->k : insn->if_true;
		if_false += insn->code == CLASS_JMP ? insn->k : insn->if_false;
		emit_branch(t, insn, if_true, if_false);
		break;
	default:
		emit_result(t, insn->k ? STUB_SELECTED : STUB_REJECTED);
		return;
	}
	t->checked[if_true] = MIN(t->checked[if_true], checked);
	t->checked[if_false] = MIN(t->checked[if_false], checked);
}

static void emit_program(struct translation *t, const struct filter_insn *insns, size_t count)
{
	size_t start = t->count;

	memset(t->checked, 0xff, sizeof(t->checked));
	t->checked[0] = t->cell_count = 0;
	for (size_t i = 0; i < count; i++) {
		t->place_of[i] = t->count;
		emit_insn(t, &insns[i], i);
	}
	resolve_jumps(t, 0, MAX_FILTER_INSNS);
	/* The results of this and the other forms need two instructions each. */
	if (t->count + 2 * (size_t)(FILTER_FORMS + TO_END - TO_PAST_END) > FILTER_STUB_INSNS) {
		memset(t->target_of + start, 0,
		       (FILTER_STUB_INSNS - start) * sizeof(*t->target_of));
		t->count = start;
		emit_result(t, STUB_UNDECIDED);
	}
}

static void translate(struct translation *t, const struct plan *plan, const struct stage *stage)
{
	/* The verifier demands that a register is written before it is read. */
	emit(t, BPF_ALU64 | BPF_MOV | BPF_K, t->x, 0, 0, 0);
	for (enum filter_form form = FORM_ETHERNET + 1; form < FILTER_FORMS; form++)
		emit_jump(t, BPF_JMP | BPF_JEQ | BPF_K, t->a, 0, form, TO_FORM + form);
	for (t->form = 0; t->form < FILTER_FORMS; t->form++) {
		enum filter_link link = t->form == FORM_RAW_IP ? FILTER_RAW_IP : FILTER_ETHERNET;

		t->place_of[TO_FORM + t->form] = t->count;
		emit_program(t,
			     plan->chains[stage->sequence].filter_insns + stage->filter.first[link],
			     stage->filter.count[link]);
	}
	t->place_of[TO_PAST_END] = t->count;
	emit_result(t, STUB_PAST_END);
	t->place_of[TO_UNDECIDED] = t->count;
	emit_result(t, STUB_UNDECIDED);
	t->place_of[TO_REJECTED] = t->count;
	emit_result(t, STUB_REJECTED);
	t->place_of[TO_END] = FILTER_STUB_INSNS;
	resolve_jumps(t, TO_PAST_END, TARGETS);
}

static void fill_stub(struct bpf_insn *stub, const struct plan *plan, const struct stage *stage)
{
	struct translation *t = memory_zeroed(sizeof(*t));

	t->temporary = stub[0].dst_reg;
	t->x = stub[1].dst_reg;
	t->a = stub[1].src_reg;
	t->data = stub[2].src_reg;
	t->end = stub[3].src_reg;
	t->memory = stub[4].src_reg;
	translate(t, plan, stage);
	memcpy(stub, t->insns, t->count * sizeof(*stub));
	free(t);
}

int filter_translate_into(struct bpf_program *program, const struct plan *plan)
{
	size_t count = bpf_program__insn_cnt(program), size = count * sizeof(struct bpf_insn);
	struct bpf_insn *insns;
	int err;

	if (!(plan->kinds & 1U << STAGE_FILTER))
		return 0;
	insns = memcpy(memory_zeroed(size), bpf_program__insns(program), size);
	for (size_t i = 0; i + FILTER_STUB_INSNS <= count; i++) {
		uint32_t index = (uint32_t)insns[i].imm - FILTER_STUB_MARK;

		if (insns[i].code != (BPF_ALU64 | BPF_MOV | BPF_K) || index >= plan->inlined_count)
			continue;
		if (plan->inlined[index].kind == STAGE_FILTER)
			fill_stub(&insns[i], plan, &plan->inlined[index]);
		i += FILTER_STUB_INSNS - 1;
	}
	err = bpf_program__set_insns(program, insns, count);
	free(insns);
	return err;
}
