// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/netkit.h"

#include <bpf/bpf.h>

#define MAX_PROGRAMS 64

/* Returns the id of the last program on the peer's hook, or 0. */
static uint32_t last_program(uint32_t ifindex)
{
	uint32_t ids[MAX_PROGRAMS], count = MAX_PROGRAMS;

	return bpf_prog_query((int)ifindex, NETKIT_PEER_HOOK, 0, NULL, ids, &count) || !count
		       ? 0
		       : ids[count - 1];
}

bool netkit_is_wanted(const struct observation_point *point, const struct netdev *netdev,
		      const struct program_ids *ours, bool belongs_to_run)
{
	uint32_t last;

	if (point->hook != HOOK_TC || point->direction != DIRECTION_IN ||
	    netdev->kind != NETDEV_NETKIT)
		return false;
	if (!netdev->peer_drops)
		return true;
	last = belongs_to_run ? last_program(netdev->ifindex) : 0;
	return last && !program_ids_have(ours, last);
}

bool netkit_has_programs(uint32_t ifindex)
{
	return last_program(ifindex);
}
