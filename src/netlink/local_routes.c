// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/local_routes.h"

#include <linux/filter.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

struct dump {
	struct local_entries *entries;
	uint32_t table, vrf;
	uint8_t type; /* of the routes, or RTN_UNSPEC for all */
};

static void read_route(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *prefix = netlink_attribute(message, sizeof(struct rtmsg), RTA_DST);
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	const struct dump *dump = context;
	struct local_entry *entry = list_add(dump->entries);

	*entry = (struct local_entry){ .key = { .length = 32 + route->rtm_dst_len,
						.space = (route->rtm_family == AF_INET ? 4 : 6) +
							 dump->vrf * LOCAL_SPACE_VRF },
				       .value = true };
	if (prefix && mnl_attr_get_payload_len(prefix) <= sizeof(entry->key.address))
		memcpy(entry->key.address, mnl_attr_get_payload(prefix),
		       mnl_attr_get_payload_len(prefix));
}

static int read_family(struct dump *dump, uint8_t family)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct rtmsg *routes = netlink_begin(request, RTM_GETROUTE, NLM_F_DUMP, sizeof(*routes));
	int err;

	routes->rtm_family = family;
	routes->rtm_type = dump->type;
	mnl_attr_put_u32(request, RTA_TABLE, dump->table);
	err = netlink_ask_strictly(request, read_route, dump);
	/*
	 * An inconsistent dump (-EAGAIN) is accepted, because the change that disturbed it also
	 * arrives as an event, which causes another dump.
	 */
	return err == -ENOENT || err == -EAGAIN || err == -EOPNOTSUPP ? 0 : err;
}

static int read_routes(struct dump dump)
{
	return read_family(&dump, AF_INET) ?: read_family(&dump, AF_INET6);
}

/*
 * On a router the other routes change all the time, so a socket filter drops their events in the
 * kernel.
 */
int local_routes_watch(void)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS,
			 sizeof(struct nlmsghdr) + offsetof(struct rtmsg, rtm_table)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RT_TABLE_LOCAL, 3, 0),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS,
			 sizeof(struct nlmsghdr) + offsetof(struct rtmsg, rtm_type)),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, RTN_LOCAL, 0, 2),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, RTN_ANYCAST, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, sizeof(struct nlmsghdr)),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sockaddr_nl groups = { .nl_family = AF_NETLINK,
				      .nl_groups = RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE };
	struct sock_fprog filter = { .len = ARRAY_SIZE(code), .filter = code };
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE), err;

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) &&
	    !bind(fd, (struct sockaddr *)&groups, sizeof(groups)))
		return fd;
	err = fail(last_error(), "cannot watch the host's addresses: %m");
	if (fd >= 0)
		close(fd);
	return err;
}

static int read_vrf(struct local_entries *entries, const struct netdevs *netdevs,
		    const struct netdev *vrf, uint8_t number)
{
	int err = 0;

	for_each(netdev, netdevs)
		if (netdev == vrf || netdev->master == vrf->ifindex)
			*list_add(entries) =
				(struct local_entry){ .key = { .length = LOCAL_KEY_BITS,
							       .space = LOCAL_SPACE_MEMBERS,
							       .address = { netdev->ifindex } },
						      .value = number };
	for (uint8_t type = RTN_LOCAL; !err && type <= RTN_ANYCAST; type++)
		err = read_routes((struct dump){
			.entries = entries, .table = vrf->vrf_table, .vrf = number, .type = type });
	return err;
}

int local_routes_read(struct local_entries *entries, const struct netdevs *netdevs)
{
	int err = read_routes((struct dump){ .entries = entries, .table = RT_TABLE_LOCAL });
	uint8_t vrfs = 0;

	for_each(netdev, netdevs)
		if (!err && netdev->kind == NETDEV_VRF && vrfs < MAX_VRFS)
			err = read_vrf(entries, netdevs, netdev, ++vrfs);
	return err;
}
