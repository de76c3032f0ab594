/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* An attachment as a cls_bpf filter, for kernels without tcx. */
#pragma once

#include "loader/program.h"
#include "netlink/netdev.h"

struct clsact_filter {
	struct observation_point point;
	uint32_t handle, priority;
};

/* A handle that no other instance will choose. */
uint32_t clsact_handle(const struct program *program, bool pinned);
/* Also clears the hook of what a killed `run` without pins has left. */
int clsact_attach(struct clsact_filter *filter, const struct program *program,
		  const struct netdev *netdev);
/* Also finds the priority, if a crash kept that from being written down. */
bool clsact_is_ours(struct clsact_filter *filter, const struct program_ids *ours);
int clsact_replace(const struct clsact_filter *filter, const struct program *program);
void clsact_detach(const struct clsact_filter *filter);
