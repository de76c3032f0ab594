/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A filter expression as libpcap compiles it: a program in classic BPF. It has an accumulator A, an
 * index register X and 16 cells of memory, all of 32 bits. psamp takes only programs that jump
 * forwards, so each instruction runs at most once for a packet.
 */
#pragma once

#include "abi/fields.h"

#define MAX_FILTER_INSNS 2048 /* of all the filter stages in one sequence */
#define FILTER_CELLS 16

/* libpcap compiles each expression once for each of these. */
enum filter_link { FILTER_ETHERNET, FILTER_RAW_IP, FILTER_LINKS };

struct filter_insn {
	__u16 code;
	__u8 if_true, if_false; /* how many instructions a jump skips */
	__u32 k;
};

/* The parts of a code. Those of arithmetic and of jumps are the same in eBPF. */
enum { CODE_CLASS = 0x07, CODE_SIZE = 0x18, CODE_MODE = 0xe0, CODE_OPERATION = 0xf0 };
enum { CLASS_LD, CLASS_LDX, CLASS_ST, CLASS_STX, CLASS_ALU, CLASS_JMP, CLASS_RET, CLASS_MISC };
enum { SIZE_WORD = 0x00, SIZE_HALF = 0x08, SIZE_BYTE = 0x10 };
enum { OPERAND_X = 0x08, MISC_X_TO_A = 0x80 };
enum { JUMP_ALWAYS = 0x00, JUMP_EQ = 0x10, JUMP_GT = 0x20, JUMP_GE = 0x30, JUMP_SET = 0x40 };

enum {
	MODE_CONSTANT = 0x00,
	MODE_PACKET = 0x20,
	MODE_INDEXED = 0x40, /* It loads from the packet at X + k. */
	MODE_CELL = 0x60,
	MODE_LENGTH = 0x80,
	MODE_IP_HEADER_LENGTH = 0xa0, /* It loads four times the low half of the byte at k. */
};

enum {
	ALU_ADD = 0x00,
	ALU_SUB = 0x10,
	ALU_MUL = 0x20,
	ALU_DIV = 0x30,
	ALU_OR = 0x40,
	ALU_AND = 0x50,
	ALU_LSH = 0x60,
	ALU_RSH = 0x70,
	ALU_NEG = 0x80,
	ALU_MOD = 0x90,
	ALU_XOR = 0xa0,
};

/* Returns how many bytes a load takes from the packet. */
static inline __u32 filter_load_size(__u16 code)
{
	return 4 >> (code & CODE_SIZE) / SIZE_HALF;
}

/*
 * For an inlined filter, the loader translates the program into eBPF and writes that over a stub
 * of this many instructions. The stub begins with a move of FILTER_STUB_MARK plus the stage's index
 * in plan.inlined. bpf/hook/filter_stub.h has the rest.
 */
#define FILTER_STUB_INSNS 2048
#define FILTER_STUB_MARK 0x70636100

/* How the buffer holds the frame. The stub has a translation for each. */
enum filter_form { FORM_ETHERNET, FORM_TAG_REMOVED, FORM_RAW_IP, FILTER_FORMS };

/* The first three are those of enum verdict. */
enum stub_result { STUB_REJECTED, STUB_SELECTED, STUB_UNDECIDED, STUB_PAST_END };

/* A translation's memory on the stack. The stack has no room for all of FILTER_CELLS. */
struct stub_memory {
	__u32 length, tag; /* The tag has its type in the upper half. */
	__u32 cells[4];
};
