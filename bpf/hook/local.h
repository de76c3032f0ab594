/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Looks addresses up among the host's own, which the loader copies into psamp_local. */
#pragma once

#include "hook/maps.h"
#include "packet/packet.h"

#define LOOPBACK_IFINDEX 1

/* Writes an address of struct flow in network byte order. */
INLINE void address_put(__u32 to[4], const __u64 address[2], __u8 version)
{
	to[0] = bpf_htonl((__u32)(version == 4 ? address[1] : address[0] >> 32));
	if (version == 4)
		return;
	to[1] = bpf_htonl((__u32)address[0]);
	to[2] = bpf_htonl((__u32)(address[1] >> 32));
	to[3] = bpf_htonl((__u32)address[1]);
}

/* Returns the number of the interface's VRF, or 0 if it is in none. */
INLINE __u32 vrf_of(__u32 ifindex)
{
	const struct host_state *host = host_state();
	struct local_key key;
	const __u8 *number;

	if (!host || !host->has_vrfs)
		return 0;
	key = (struct local_key){ .length = LOCAL_KEY_BITS,
				  .space = LOCAL_SPACE_MEMBERS,
				  .address = { ifindex } };
	number = bpf_map_lookup_elem(&psamp_local, &key);
	return number ? *number : 0;
}

/* Returns true if the flow's destination is one of the host's own addresses in this VRF. */
INLINE bool is_for_this_host(const struct flow *flow, __u8 version, __u32 vrf)
{
	struct local_key key = { .length = LOCAL_KEY_BITS,
				 .space = version + vrf * LOCAL_SPACE_VRF };

	address_put(key.address, flow->destination, version);
	return bpf_map_lookup_elem(&psamp_local, &key);
}
