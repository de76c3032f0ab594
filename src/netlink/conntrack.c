// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/conntrack.h"

#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>
#include <stdio.h>

#include "base/bytes.h"
#include "base/inet.h"
#include "netlink/netlink.h"

static bool tracks_connections(void)
{
	FILE *file = fopen("/proc/sys/net/netfilter/nf_conntrack_count", "re");
	int first = file ? getc(file) : EOF;

	if (file)
		fclose(file);
	return first > '0';
}

static void put_address(struct nlmsghdr *request, uint16_t type, const __u64 address[2],
			bool is_ipv6)
{
	size_t size = is_ipv6 ? 16 : 4;
	uint8_t bytes[16];

	put_be(put_be(bytes, address[0], 8), address[1], 8);
	mnl_attr_put(request, type, size, bytes + sizeof(bytes) - size);
}

static void put_tuple(struct nlmsghdr *request, const struct flow *flow, bool is_ipv6)
{
	struct nlattr *tuple = mnl_attr_nest_start(request, CTA_TUPLE_ORIG);
	struct nlattr *part = mnl_attr_nest_start(request, CTA_TUPLE_IP);

	put_address(request, is_ipv6 ? CTA_IP_V6_SRC : CTA_IP_V4_SRC, flow->source, is_ipv6);
	put_address(request, is_ipv6 ? CTA_IP_V6_DST : CTA_IP_V4_DST, flow->destination, is_ipv6);
	mnl_attr_nest_end(request, part);
	part = mnl_attr_nest_start(request, CTA_TUPLE_PROTO);
	mnl_attr_put_u8(request, CTA_PROTO_NUM, flow->transport);
	mnl_attr_put_u16(request, CTA_PROTO_SRC_PORT, htons(flow->source_port));
	mnl_attr_put_u16(request, CTA_PROTO_DST_PORT, htons(flow->destination_port));
	mnl_attr_nest_end(request, part);
	mnl_attr_nest_end(request, tuple);
}

static void read_address(const struct nlattr *addresses, uint16_t ipv4_type, uint16_t ipv6_type,
			 __u64 address[2])
{
	const struct nlattr *ipv4 = netlink_nested(addresses, ipv4_type),
			    *found = ipv4 ?: netlink_nested(addresses, ipv6_type);
	uint128_t value = found ? inet_from_bytes(mnl_attr_get_payload(found), !ipv4) : 0;

	address[0] = value >> 64;
	address[1] = value;
}

static void read_reply(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *tuple =
		netlink_attribute(message, sizeof(struct nfgenmsg), CTA_TUPLE_REPLY);
	const struct nlattr *addresses = netlink_nested(tuple, CTA_TUPLE_IP),
			    *ports = netlink_nested(tuple, CTA_TUPLE_PROTO);
	const struct nlattr *source = netlink_nested(ports, CTA_PROTO_SRC_PORT),
			    *destination = netlink_nested(ports, CTA_PROTO_DST_PORT);
	struct flow *reply = context;

	read_address(addresses, CTA_IP_V4_SRC, CTA_IP_V6_SRC, reply->source);
	read_address(addresses, CTA_IP_V4_DST, CTA_IP_V6_DST, reply->destination);
	reply->source_port = source ? ntohs(mnl_attr_get_u16(source)) : 0;
	reply->destination_port = destination ? ntohs(mnl_attr_get_u16(destination)) : 0;
}

bool conntrack_find_reply(const struct flow *flow, bool is_ipv6, struct flow *reply)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct nfgenmsg *header = netlink_begin(
		request, NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_GET, 0, sizeof(*header));

	header->nfgen_family = is_ipv6 ? AF_INET6 : AF_INET;
	put_tuple(request, flow, is_ipv6);
	*reply = (struct flow){ .transport = flow->transport };
	return tracks_connections() &&
	       !netlink_ask_of(NETLINK_NETFILTER, request, read_reply, reply) && reply->source_port;
}
