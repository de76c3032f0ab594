// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "sflow/discard_reason.h"

#include <string.h>

#include "base/memory.h"
#include "selection/drop_reason.h"

enum {
	NET_UNREACHABLE,
	HOST_UNREACHABLE,
	PROTOCOL_UNREACHABLE,
	PORT_UNREACHABLE,
	DST_NET_UNKNOWN = 6,
	UNKNOWN = 256,
	TTL_EXCEEDED,
	ACL,
	NO_BUFFER_SPACE,
	RED,
	TRAFFIC_SHAPING,
	PKT_TOO_BIG,
	IP_HEADER_CORRUPTED = 275,
	UNRESOLVED_NEIGH = 279,
	UNKNOWN_L2 = 284,
	UNKNOWN_L3,
	UNKNOWN_L4 = 289,
	UC_REVERSE_PATH_FORWARDING = 302,
};

/* Each row matches a prefix of the kernel's name for a drop reason. The first match wins. */
static const struct {
	const char *start;
	uint32_t reason;
} reasons[] = {
	{ "NETFILTER_DROP", ACL },
	{ "NO_SOCKET", PORT_UNREACHABLE },
	{ "IP_NOPROTO", PROTOCOL_UNREACHABLE },
	{ "IP_INNOROUTES", NET_UNREACHABLE },
	{ "IP_OUTNOROUTES", DST_NET_UNKNOWN },
	{ "IP_INADDRERRORS", HOST_UNREACHABLE },
	{ "IP_RPFILTER", UC_REVERSE_PATH_FORWARDING },
	{ "IP_INHDR", IP_HEADER_CORRUPTED },
	{ "IP_CSUM", IP_HEADER_CORRUPTED },
	{ "PKT_TOO_BIG", PKT_TOO_BIG },
	{ "NEIGH_", UNRESOLVED_NEIGH },
	{ "QDISC_CONGESTED", RED },
	{ "QDISC_DROP_CONGESTED", RED },
	{ "QDISC_", TRAFFIC_SHAPING },
	{ "OTHERHOST", UNKNOWN_L2 },
	{ "UNHANDLED_PROTO", UNKNOWN_L3 },
	{ "TCP_", UNKNOWN_L4 },
	{ "UDP_", UNKNOWN_L4 },
};

uint32_t sflow_discard_reason(uint32_t drop)
{
	const char *name = drop_reason_name(drop);

	if (drop >> DROP_KIND_SHIFT == DROP_TTL)
		return TTL_EXCEEDED;
	for (size_t i = 0; i < ARRAY_SIZE(reasons); i++)
		if (!strncmp(name, reasons[i].start, strlen(reasons[i].start)))
			return reasons[i].reason;
	return drop >> DROP_KIND_SHIFT == DROP_QUEUE ? NO_BUFFER_SPACE : UNKNOWN;
}
