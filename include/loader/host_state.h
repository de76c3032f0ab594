/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Tells the BPF programs about the network namespace that they run in.
 *
 * IPsec, SRv6 and ifb devices make Linux pass a packet through the same hook twice. The map
 * psamp_host says which of them are in use, so that the programs check packets for a second pass
 * only on a host that needs it. Once a host has used IPsec or SRv6, it counts as using it for as
 * long as the instance lasts.
 */
#pragma once

#include "loader/maps.h"
#include "netlink/netdev.h"

/*
 * Returns true if the namespace has an IPsec state or policy, or if psamp_host records that it has
 * had one. The maps may be closed.
 */
bool host_uses_ipsec(const struct maps *maps);
/* Writes into psamp_host which of the three features the host uses now. */
void host_publish(const struct maps *maps, const struct netdevs *netdevs, bool uses_ipsec);
/*
 * Returns true if the host uses IPsec although `used_ipsec` is false, or uses SRv6 although
 * psamp_host does not say so yet.
 */
bool host_has_changed(const struct maps *maps, bool used_ipsec);

/* Makes the map psamp_local hold exactly the host's own addresses and prefixes. */
int host_copy_local_routes(const struct maps *maps, const struct netdevs *netdevs);

/* Returns true if forwarding is on for all interfaces, for either IP version. */
bool host_forwards(void);
