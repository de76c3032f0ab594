/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A BPF program, specialised for one hook, one direction and one list of sequences. */
#pragma once

#include "kernel/store.h"
#include "selection/plan.h"

struct program {
	int fd;
	uint32_t id;
	enum hook kind; /* Both XDP hooks take the same. */
	enum direction direction;
	size_t count;
	struct sequence *sequences[MAX_SEQUENCES];

	struct xdp_bpf *xdp_skeleton;
	struct tc_bpf *tc_skeleton;
	struct drop_bpf *drop_skeleton;
	uint64_t owner; /* what marks a drop program's points */
	int link; /* a drop program's, if it is not pinned; else -1 */
	struct point *near_points; /* the kernel's, mapped */
	int far_points;
};

int program_load(struct program **program, const struct store *store,
		 const struct plan_settings *settings, const struct site *site,
		 struct sequence *const *sequences, size_t count);
bool program_serves(const struct program *program, const struct site *site,
		    struct sequence *const *sequences, size_t count);
/* The kernel keeps a program for as long as it is attached. */
void program_free(struct program *program);

/* An attached program ignores an interface until it has been given its point. */
int program_set_point(const struct program *program, const struct point *point);
void program_clear_point(const struct program *program, uint32_t ifindex);
