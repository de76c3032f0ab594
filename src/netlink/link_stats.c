// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/link_stats.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "netlink/netlink.h"

struct dump {
	link_stats_fn *take;
	void *context;
};

static void read_link(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	const struct nlattr *name = netlink_attribute(message, sizeof(*link), IFLA_IFNAME);
	const struct nlattr *counters = netlink_attribute(message, sizeof(*link), IFLA_STATS64);
	const struct nlattr *promiscuity =
		netlink_attribute(message, sizeof(*link), IFLA_PROMISCUITY);
	struct link_stats stats = { .ifindex = link->ifi_index,
				    .type = link->ifi_type,
				    .is_up = link->ifi_flags & IFF_UP,
				    .is_running = link->ifi_flags & IFF_RUNNING,
				    .is_promiscuous =
					    promiscuity && mnl_attr_get_u32(promiscuity) };
	const struct dump *dump = context;

	if (!name || !counters)
		return;
	snprintf(stats.name, sizeof(stats.name), "%s", mnl_attr_get_str(name));
	memcpy(&stats.counters, mnl_attr_get_payload(counters),
	       MIN(sizeof(stats.counters), mnl_attr_get_payload_len(counters)));
	dump->take(&stats, dump->context);
}

int link_stats_dump(link_stats_fn *take, void *context)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	int err;

	netlink_begin(request, RTM_GETLINK, NLM_F_DUMP, sizeof(struct ifinfomsg));
	err = netlink_ask(request, read_link, &(struct dump){ .take = take, .context = context });
	/* If an interface came or went meanwhile, what the dump has is still true. */
	return err == -EAGAIN ? 0 : err;
}
