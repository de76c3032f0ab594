/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decides where incoming packets are observed on a netkit device. A program on the hook of its peer
 * can redirect them before tc sees them, so psamp goes first on that hook.
 *
 * The device's policy applies only while that hook is empty. If the policy is to drop, psamp's
 * program would let the packets pass. So psamp is then there only before another program, and only
 * in a `psamp run`, which notices when that is removed and leaves no link behind.
 */
#pragma once

#include "loader/program.h"
#include "netlink/netdev.h"

/* This comes from Linux 6.7, which is newer than the headers that psamp is built with. */
#define NETKIT_PEER_HOOK ((enum bpf_attach_type)55)

bool netkit_is_wanted(const struct observation_point *point, const struct netdev *netdev,
		      const struct program_ids *ours, bool belongs_to_run);
/* Returns true if the interface is a netkit device whose peer's hook has a program. */
bool netkit_has_programs(uint32_t ifindex);
