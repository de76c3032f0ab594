/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A BPF program, specialised for one hook, one direction and one list of sequences. */
#pragma once

#include "loader/maps.h"
#include "selection/plan.h"

struct program {
	int fd;
	uint32_t id;
	enum hook kind; /* Both XDP hooks take the same. */
	enum direction direction;
	size_t count;
	struct composite_selector *composites[MAX_SEQUENCES];

	struct xdp_bpf *xdp_skeleton;
	struct tc_bpf *tc_skeleton;
	struct drop_bpf *drop_skeleton;
	uint64_t owner; /* what marks a drop program's points */
	int link_fd; /* a drop program's, if it is not pinned; else -1 */
	struct iface_slots *iface_array; /* the kernel's, mapped */
	int iface_hash;
};

int program_load(struct program **program, const struct maps *maps,
		 const struct plan_settings *settings, const struct observation_point *point,
		 struct composite_selector *const *composites, size_t count);
bool program_serves(const struct program *program, const struct observation_point *point,
		    struct composite_selector *const *composites, size_t count);
/* The kernel keeps a program for as long as it is attached. */
void program_free(struct program *program);

/* An attached program ignores an interface until it has been given its point. */
int program_enable_iface(const struct program *program, const struct iface_slots *iface);
void program_disable_iface(const struct program *program, uint32_t ifindex);

/* The programs that may be on our hooks. */
struct program_ids {
	uint32_t *items;
	size_t count;
};

bool program_ids_have(const struct program_ids *ids, uint32_t id);
