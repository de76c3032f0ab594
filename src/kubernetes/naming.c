// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/naming.h"

#include <linux/rtnetlink.h>
#include <string.h>

#include "ipfix/encoding.h"
#include "netlink/netlink.h"

/* An interface whose other end is in another namespace. */
struct pair {
	uint32_t ifindex, peer, peer_namespace;
	struct pods *pods;
	struct pod *pod;
};

struct pairs {
	struct pair *items;
	size_t count;
};

static void read_link(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *peer = netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINK);
	const struct nlattr *where =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINK_NETNSID);
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);

	if (peer && where)
		*list_add((struct pairs *)context) =
			(struct pair){ .ifindex = info->ifi_index,
				       .peer = mnl_attr_get_u32(peer),
				       .peer_namespace = mnl_attr_get_u32(where) };
}

/* The API may show an old pod and a new one with the same address for a while. */
static bool is_likelier(const struct pod *pod, const struct pod *other)
{
	if (!other || pod->terminating != other->terminating)
		return !other || other->terminating;
	return strcmp(pod->created, other->created) > 0;
}

static void read_address(const struct nlmsghdr *message, void *context)
{
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *attribute =
		netlink_attribute(message, sizeof(*info), IFA_LOCAL)
			?: netlink_attribute(message, sizeof(*info), IFA_ADDRESS);
	uint32_t family = info->ifa_family == AF_INET ? HAS_IPV4 : HAS_IPV6;
	struct pair *pair = context;
	const uint8_t *bytes;
	uint128_t value;

	if (!attribute || info->ifa_index != pair->peer ||
	    mnl_attr_get_payload_len(attribute) != (family == HAS_IPV4 ? 4 : 16))
		return;
	bytes = mnl_attr_get_payload(attribute);
	value = family == HAS_IPV4 ? get_be(bytes, 4)
				   : (uint128_t)get_be(bytes, 8) << 64 | get_be(bytes + 8, 8);
	/* A pod that was found elsewhere has lost this address, though the API has not said so yet.
	 */
	for_each(pod, &pair->pods->all)
		for (size_t i = 0; i < POD_ADDRESSES; i++)
			if (pod->addresses[i].family == family &&
			    pod->addresses[i].value == value &&
			    (!pod->ifindex || pod->ifindex == pair->ifindex) &&
			    is_likelier(pod, pair->pod))
				pair->pod = pod;
}

static void find_pod(struct pair *pair)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};

	netlink_begin(request, RTM_GETADDR, NLM_F_DUMP, sizeof(struct ifaddrmsg));
	mnl_attr_put_u32(request, IFA_TARGET_NETNSID, pair->peer_namespace);
	netlink_ask_strictly(request, read_address, pair);
}

static bool is_sampled(const struct catalog *catalog, uint32_t ifindex)
{
	for_each(seq, &catalog->seqs)
		if (seq->point.ifindex == ifindex && !seq->retired)
			return true;
	return false;
}

void naming_find(struct pods *pods, const struct catalog *catalog, struct pod_names *names)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct pairs pairs = {};

	netlink_begin(request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	if (pods->all.count)
		netlink_ask(request, read_link, &pairs);
	for_each(pair, &pairs) {
		pair->pods = pods;
		if (is_sampled(catalog, pair->ifindex))
			find_pod(pair);
		if (!pair->pod)
			continue;
		pair->pod->ifindex = pair->ifindex;
		*list_add(names) = (struct pod_name){ .ifindex = pair->ifindex,
						      .name = string_copy(pair->pod->name) };
	}
	free(pairs.items);
}
