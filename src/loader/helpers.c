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
static bool is_refused(enum bpf_prog_type type, const struct bpf_insn *code, size_t count)
{
	int fd = bpf_prog_load(type, NULL, "GPL", code, count, NULL);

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

	plan->has_xfrm =
		!is_refused(BPF_PROG_TYPE_SCHED_CLS, get_xfrm_state, ARRAY_SIZE(get_xfrm_state));
	plan->reads_kernel =
		!is_refused(BPF_PROG_TYPE_SCHED_CLS, read_kernel, ARRAY_SIZE(read_kernel));
}

/*
 * The calls lack their arguments, for which the verifier has another error than for a missing
 * helper.
 */
const char *helpers_find_missing(void)
{
	static const struct {
		const char *name;
		enum bpf_func_id id;
	} needed[] = {
		{ .name = "bpf_ringbuf_reserve", .id = BPF_FUNC_ringbuf_reserve },
		{ .name = "bpf_loop", .id = BPF_FUNC_loop },
		{ .name = "bpf_xdp_load_bytes", .id = BPF_FUNC_xdp_load_bytes },
		{ .name = "bpf_map_lookup_percpu_elem", .id = BPF_FUNC_map_lookup_percpu_elem },
		{ .name = "bpf_dynptr_from_mem", .id = BPF_FUNC_dynptr_from_mem },
		{ .name = "bpf_ktime_get_tai_ns", .id = BPF_FUNC_ktime_get_tai_ns },
	};

	for (size_t i = 0; i < ARRAY_SIZE(needed); i++) {
		const struct bpf_insn call[] = { CALL_AND_EXIT(needed[i].id) };

		if (is_refused(BPF_PROG_TYPE_XDP, call, ARRAY_SIZE(call)))
			return needed[i].name;
	}
	return NULL;
}
