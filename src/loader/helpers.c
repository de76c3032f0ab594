// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/helpers.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <unistd.h>

#include "base/memory.h"

#define SET(to, value)                                                               \
	{                                                                            \
		.code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = (to), .imm = (value) \
	}
#define SET_TO_STACK(to)                                                                 \
	{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = (to), .src_reg = BPF_REG_10 }, \
	{                                                                                \
		.code = BPF_ALU64 | BPF_ADD | BPF_K, .dst_reg = (to), .imm = -64         \
	}
#define CALL_AND_EXIT(helper)                            \
	{ .code = BPF_JMP | BPF_CALL, .imm = (helper) }, \
	{                                                \
		.code = BPF_JMP | BPF_EXIT               \
	}

/*
 * Returns true if the verifier rejects the program. libbpf_probe_bpf_helper() is not used, because
 * it depends on the wording of the verifier's log, which changed in Linux 6.10.
 */
static bool is_refused(const struct bpf_insn *code, size_t count)
{
	int fd = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, NULL, "GPL", code, count, NULL);

	if (fd >= 0)
		close(fd);
	return fd == -EINVAL;
}

void helpers_probe(struct plan *plan)
{
	static const struct bpf_insn get_xfrm_state[] = {
		SET(BPF_REG_2, 0),
		SET_TO_STACK(BPF_REG_3),
		SET(BPF_REG_4, sizeof(struct bpf_xfrm_state)),
		SET(BPF_REG_5, 0),
		CALL_AND_EXIT(BPF_FUNC_skb_get_xfrm_state),
	};
	static const struct bpf_insn read_kernel[] = {
		SET_TO_STACK(BPF_REG_1),
		SET(BPF_REG_2, 1),
		SET(BPF_REG_3, 0),
		CALL_AND_EXIT(BPF_FUNC_probe_read_kernel),
	};

	plan->has_xfrm = !is_refused(get_xfrm_state, ARRAY_SIZE(get_xfrm_state));
	plan->reads_kernel = !is_refused(read_kernel, ARRAY_SIZE(read_kernel));
}
