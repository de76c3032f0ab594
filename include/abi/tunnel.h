/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The tunnels that --inner enters. The numbers of the kinds are in the ring's records. */
#pragma once

#include "abi/fields.h"

enum tunnel_kind {
	TUNNEL_NONE,
	TUNNEL_VXLAN,
	TUNNEL_GENEVE,
	TUNNEL_GTPU,
	TUNNEL_GRE, /* with ERSPAN */
	TUNNEL_IP, /* IPv4 or IPv6 in either, and SRv6 */
};

enum {
	PORT_GTPU = 2152,
	PORT_VXLAN = 4789,
	PORT_VXLAN_GPE = 4790,
	PORT_GENEVE = 6081,
	PORT_VXLAN_LINUX = 8472
};

#define MAX_TUNNEL_PORTS 16

/* The UDP destination ports of --tunnel-port. */
struct tunnel_ports {
	__u32 count;
	struct tunnel_port {
		__u16 port, kind;
	} items[MAX_TUNNEL_PORTS];
};
