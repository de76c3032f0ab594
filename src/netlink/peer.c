// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/peer.h"

#include <linux/rtnetlink.h>

#include "abi/fields.h"
#include "base/memory.h"
#include "netlink/netlink.h"

struct address_query {
	uint32_t ifindex;
	peer_address_fn *take;
	void *context;
};

static void read_netdev(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *peer = netlink_attribute(message, sizeof(*info), IFLA_LINK);
	const struct nlattr *netns = netlink_attribute(message, sizeof(*info), IFLA_LINK_NETNSID);

	if (peer && netns)
		*list_add((struct peers *)context) =
			(struct peer){ .ifindex = info->ifi_index,
				       .peer_ifindex = mnl_attr_get_u32(peer),
				       .peer_netns_id = mnl_attr_get_u32(netns) };
}

void peers_list(struct peers *peers)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};

	netlink_begin(request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	netlink_ask(request, read_netdev, peers);
}

static void read_address(const struct nlmsghdr *message, void *context)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *address =
		netlink_attribute(message, sizeof(*info), IFA_LOCAL)
			?: netlink_attribute(message, sizeof(*info), IFA_ADDRESS);
	const struct address_query *query = context;
	bool ipv4 = info->ifa_family == AF_INET;

	if (address && info->ifa_index == query->ifindex &&
	    mnl_attr_get_payload_len(address) == (ipv4 ? 4 : 16))
		query->take(query->context, ipv4 ? HAS_IPV4 : HAS_IPV6,
			    inet_from_bytes(mnl_attr_get_payload(address), !ipv4));
}

void peer_list_addresses(const struct peer *peer, peer_address_fn *take, void *context)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};

	netlink_begin(request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
	mnl_attr_put_u32(request, IFA_TARGET_NETNSID, peer->peer_netns_id);
	netlink_ask_strictly(request, read_address,
			     &(struct address_query){ .ifindex = peer->peer_ifindex,
						      .take = take,
						      .context = context });
}
