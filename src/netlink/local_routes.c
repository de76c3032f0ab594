// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/local_routes.h"

#include <linux/filter.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

static void read_route(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *prefix = netlink_attribute(message, sizeof(struct rtmsg), RTA_DST);
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	struct local_keys *keys = context;
	struct local_key *key;

	if (route->rtm_table != RT_TABLE_LOCAL)
		return;
	key = list_add(keys);
	*key = (struct local_key){ .length = 32 + route->rtm_dst_len,
				   .version = route->rtm_family == AF_INET ? 4 : 6 };
	if (prefix && mnl_attr_get_payload_len(prefix) <= sizeof(key->address))
		memcpy(key->address, mnl_attr_get_payload(prefix),
		       mnl_attr_get_payload_len(prefix));
}

static int read_routes(struct local_keys *keys, uint8_t family)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct rtmsg *routes = netlink_begin(request, RTM_GETROUTE, NLM_F_DUMP, sizeof(*routes));
	int err;

	routes->rtm_family = family;
	routes->rtm_table = RT_TABLE_LOCAL;
	err = netlink_ask_strictly(request, read_route, keys);
	/*
	 * An inconsistent dump (-EAGAIN) is accepted, because the change that disturbed it also
	 * arrives as an event, which causes another dump.
	 */
	return err == -ENOENT || err == -EAGAIN || err == -EOPNOTSUPP ? 0 : err;
}

/*
 * On a router the other tables change all the time, so a socket filter drops their events in the
 * kernel.
 */
int local_routes_watch(void)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS,
			 sizeof(struct nlmsghdr) + offsetof(struct rtmsg, rtm_table)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RT_TABLE_LOCAL, 0, 1),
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

int local_routes_read(struct local_keys *keys)
{
	return read_routes(keys, AF_INET) ?: read_routes(keys, AF_INET6);
}
