/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the network namespace uses that makes Linux pass a packet through a hook twice: IPsec, SRv6
 * and ifb devices. The programs read it from psamp_host, and test every packet only on such a host.
 * Once a host has used IPsec or SRv6, it counts as using it for as long as the instance lasts.
 */
#pragma once

#include "loader/maps.h"
#include "netlink/netdev.h"

/* Returns true if the namespace has an IPsec state or policy, or the open store has seen one. */
bool host_uses_ipsec(const struct maps *maps);
/* Writes what the host uses now into the store's map. */
void host_publish(const struct maps *maps, const struct netdevs *netdevs, bool uses_ipsec);
/* Returns true if the host has begun to use something that host_publish() has not written. */
bool host_has_changed(const struct maps *maps, bool used_ipsec);

int host_copy_local_routes(const struct maps *maps);
