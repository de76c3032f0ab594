/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Attaches a tc program as a cls_bpf filter on the clsact qdisc, for kernels without tcx. Unlike a
 * bpf_link, a filter has no owner: it outlives the process that added it, and any tool can replace
 * or remove it.
 */
#pragma once

#include "loader/program.h"
#include "netlink/netdev.h"

struct clsact_filter {
	struct observation_point point;
	uint32_t handle, priority;
};

/*
 * Returns a filter handle that no other instance will choose. The handle also shows whether the
 * instance is pinned. If it is not, and the handle cannot be reserved, clsact_attach() fails.
 */
uint32_t clsact_handle(const struct program *program, bool pinned);
/*
 * Adds the qdisc if necessary, adds the filter, and sets its priority. It also removes from this
 * hook any filter that a killed `psamp run` without pins has left behind. Returns -ENODEV, and logs
 * nothing, if the interface no longer exists.
 */
int clsact_attach(struct clsact_filter *filter, const struct program *program,
		  const struct netdev *netdev);
/*
 * Returns true if the filter exists and runs one of our programs. If the priority is 0, because
 * psamp was killed before it recorded it, this searches for the filter and sets the priority.
 */
bool clsact_is_ours(struct clsact_filter *filter, const struct program_ids *ours);
/* Returns true if a filter that is not any psamp's runs before this one. */
bool clsact_is_preceded(const struct clsact_filter *filter);
/* These two log nothing, and do not check whose filter it is. Call clsact_is_ours() first. */
int clsact_replace(const struct clsact_filter *filter, const struct program *program);
void clsact_detach(const struct clsact_filter *filter);
