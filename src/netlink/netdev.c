// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/netdev.h"

#include <linux/if_link.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"
#include "netlink/netlink.h"

#define EVENT_BUFFER_BYTES (1 << 20)
#define RECHECK_DELAY (5 * SECOND)
#define DUMP_ATTEMPTS 20
#define EVENTS_AT_A_TIME 4096

/* These are IFLA_NETKIT_ attributes of Linux 6.7. */
enum { NETKIT_IS_PRIMARY = 2, NETKIT_PEER_POLICY = 4 };

static int compare_netdevs(const void *a, const void *b)
{
	return COMPARE(((const struct netdev *)a)->ifindex, ((const struct netdev *)b)->ifindex);
}

struct netdev *netdevs_find(const struct netdevs *netdevs, uint32_t ifindex)
{
	return list_find(netdevs, &(struct netdev){ .ifindex = ifindex }, compare_netdevs);
}

const struct netdev *netdevs_vrf_of(const struct netdevs *netdevs, const struct netdev *netdev)
{
	if (netdev && netdev->kind != NETDEV_VRF)
		netdev = netdevs_find(netdevs, netdev->master);
	return netdev && netdev->kind == NETDEV_VRF ? netdev : NULL;
}

static struct netdev *netdevs_insert(struct netdevs *netdevs, uint32_t ifindex)
{
	struct netdev *netdev = list_add(netdevs);

	for (; netdev > netdevs->items && netdev[-1].ifindex > ifindex; netdev--)
		netdev[0] = netdev[-1];
	*netdev = (struct netdev){ .ifindex = ifindex };
	return netdev;
}

static void netdevs_forget(struct netdevs *netdevs)
{
	for_each(netdev, netdevs)
		strings_free(&netdev->altnames);
	netdevs->count = 0;
}

bool netdev_is_named(const struct netdev *netdev, const char *name)
{
	for_each(altname, &netdev->altnames)
		if (!strcmp(*altname, name))
			return true;
	return !strcmp(netdev->name, name);
}

/* Returns an attribute of those that depend on the kind of interface, or NULL. */
static const struct nlattr *detail_of(const struct nlmsghdr *message, uint16_t type)
{
	const struct nlattr *details =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINKINFO);

	return netlink_nested(netlink_nested(details, IFLA_INFO_DATA), type);
}

static uint32_t number_of(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_u32(attribute) : 0;
}

static enum netdev_kind kind_of(const struct nlmsghdr *message)
{
	static const struct {
		const char *name;
		enum netdev_kind kind;
	} kinds[] = {
		{ .name = "bond", .kind = NETDEV_BOND }, { .name = "vrf", .kind = NETDEV_VRF },
		{ .name = "ifb", .kind = NETDEV_IFB },	 { .name = "xfrm", .kind = NETDEV_IPSEC },
		{ .name = "vti", .kind = NETDEV_IPSEC }, { .name = "vti6", .kind = NETDEV_IPSEC },
		{ .name = "veth", .kind = NETDEV_VETH },
	};
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *details = netlink_attribute(message, sizeof(*info), IFLA_LINKINFO);
	const struct nlattr *kind = netlink_nested(details, IFLA_INFO_KIND);

	if (!details)
		return info->ifi_flags & IFF_LOOPBACK ? NETDEV_LOOPBACK : NETDEV_OTHER;
	if (kind && !strcmp(mnl_attr_get_str(kind), "netkit") &&
	    detail_of(message, NETKIT_IS_PRIMARY))
		return mnl_attr_get_u8(detail_of(message, NETKIT_IS_PRIMARY)) ? NETDEV_NETKIT
									      : NETDEV_OTHER;
	for (size_t i = 0; kind && i < ARRAY_SIZE(kinds); i++)
		if (!strcmp(mnl_attr_get_str(kind), kinds[i].name))
			return kinds[i].kind;
	return NETDEV_OTHER;
}

/* Stores what is known of the other end of a pair. Returns true if that has changed. */
static bool read_peer(const struct nlmsghdr *message, struct netdev *netdev)
{
	bool is_far = (netdev->kind == NETDEV_VETH || netdev->kind == NETDEV_NETKIT) &&
		      netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_LINK_NETNSID);
	bool drops =
		netdev->kind == NETDEV_NETKIT && number_of(detail_of(message, NETKIT_PEER_POLICY));
	bool has_changed = is_far != netdev->has_far_peer || drops != netdev->peer_drops;

	netdev->has_far_peer = is_far;
	netdev->peer_drops = drops;
	netdev->checked &= !has_changed;
	return has_changed;
}

/* Stores the interface's alternative names. Returns true if they have changed. */
static bool read_altnames(const struct nlmsghdr *message, struct netdev *netdev)
{
	const struct nlattr *list =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_PROP_LIST);
	const struct nlattr *property;
	struct strings altnames = {};
	bool differ = false;

	if (list)
		mnl_attr_for_each_nested(property, list)
			if (mnl_attr_get_type(property) == IFLA_ALT_IFNAME)
				strings_add(&altnames, mnl_attr_get_str(property));
	for_each(altname, &altnames)
		differ |= !netdev_is_named(netdev, *altname);
	differ |= altnames.count != netdev->altnames.count;
	strings_free(&netdev->altnames);
	netdev->altnames = altnames;
	return differ;
}

static void read_netdev(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name, *master;
	const struct netdev *former_vrf;
	struct netdevs *netdevs = context;
	struct netdev *netdev;

	/* A bridge announces its ports with the same message types, but with family AF_BRIDGE. */
	if ((message->nlmsg_type != RTM_NEWLINK && message->nlmsg_type != RTM_DELLINK) ||
	    info->ifi_family != AF_UNSPEC)
		return;
	netdev = netdevs_find(netdevs, info->ifi_index);
	if (message->nlmsg_type == RTM_DELLINK) {
		if (netdev) {
			strings_free(&netdev->altnames);
			memmove(netdev, netdev + 1,
				(netdevs->items + --netdevs->count - netdev) * sizeof(*netdev));
			netdevs->changed = true;
		}
		return;
	}
	name = netlink_attribute(message, sizeof(*info), IFLA_IFNAME);
	master = netlink_attribute(message, sizeof(*info), IFLA_MASTER);
	if (!name)
		return;
	if (!netdev) {
		netdev = netdevs_insert(netdevs, info->ifi_index);
		netdev->is_new = netdevs->awaits_cni;
		netdev->recheck_at = netdev->is_new ? clock_monotonic() + RECHECK_DELAY : 0;
	}
	netdev->kind = kind_of(message);
	netdevs->changed |= read_peer(message, netdev);
	former_vrf = netdevs_vrf_of(netdevs, netdev);
	netdev->master = number_of(master);
	netdevs->changed |= former_vrf != netdevs_vrf_of(netdevs, netdev);
	if (!read_altnames(message, netdev) && !strcmp(netdev->name, mnl_attr_get_str(name)))
		return;
	snprintf(netdev->name, sizeof(netdev->name), "%s", mnl_attr_get_str(name));
	netdev->has_ethernet = info->ifi_type == ARPHRD_ETHER || info->ifi_type == ARPHRD_LOOPBACK;
	netdev->vrf_table =
		netdev->kind == NETDEV_VRF ? number_of(detail_of(message, IFLA_VRF_TABLE)) : 0;
	netdev->refused = false;
	netdevs->changed = true;
}

static void read_event(const struct nlmsghdr *message, struct netdevs *netdevs)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);
	struct netdev *netdev;

	if (message->nlmsg_type != RTM_DELQDISC && message->nlmsg_type != RTM_DELTFILTER) {
		read_netdev(message, netdevs);
		return;
	}
	netdev = netdevs_find(netdevs, tc->tcm_ifindex);
	if (netdev && !netdev->recheck_at && TC_H_MAJ(tc->tcm_parent) == TC_H_MAJ(TC_H_CLSACT))
		netdev->recheck_at = clock_monotonic() + RECHECK_DELAY;
}

void netdevs_watch_clsact(struct netdevs *netdevs, bool awaits_cni)
{
	mnl_socket_setsockopt(netdevs->events, NETLINK_ADD_MEMBERSHIP, &(int){ RTNLGRP_TC },
			      sizeof(int));
	netdevs->awaits_cni = awaits_cni;
}

void netdevs_tick(struct netdevs *netdevs, uint64_t now)
{
	for_each(netdev, netdevs) {
		if (!netdev->recheck_at || now < netdev->recheck_at)
			continue;
		netdev->recheck_at = netdev->is_new = netdev->checked = 0;
		netdevs->changed = true;
	}
}

static int ask_for_netdevs(uint32_t ifindex, netlink_fn *answer, void *context)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct ifinfomsg *info =
		netlink_begin(request, RTM_GETLINK, ifindex ? 0 : NLM_F_DUMP, sizeof(*info));

	info->ifi_index = (int)ifindex;
	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return netlink_ask(request, answer, context);
}

static int read_all(struct netdevs *netdevs)
{
	struct netdevs found = { .awaits_cni = netdevs->awaits_cni };
	int err = -EAGAIN;

	for (int attempt = 0; err == -EAGAIN && attempt < DUMP_ATTEMPTS; attempt++) {
		netdevs_forget(&found);
		err = ask_for_netdevs(0, read_netdev, &found);
	}
	if (err && err != -EAGAIN) {
		netdevs_forget(&found);
		free(found.items);
		return fail(err, "cannot list the interfaces: %s", strerror(-err));
	}
	/*
	 * If interfaces kept changing during every attempt, the dump may have skipped some that did
	 * not change. Each known interface that it lacks is therefore queried individually.
	 */
	for_each(netdev, netdevs)
		if (err && !netdevs_find(&found, netdev->ifindex))
			ask_for_netdevs(netdev->ifindex, read_netdev, &found);
	/* The dump took every interface for a new one. Those that were known keep their timers. */
	for_each(netdev, &found) {
		const struct netdev *known = netdevs_find(netdevs, netdev->ifindex);

		if (known) {
			netdev->is_new = known->is_new;
			netdev->recheck_at = known->recheck_at;
		}
	}
	netdevs_forget(netdevs);
	free(netdevs->items);
	netdevs->items = found.items;
	netdevs->count = found.count;
	netdevs->stale = err;
	netdevs->changed = true;
	return 0;
}

int netdevs_update(struct netdevs *netdevs)
{
	void *buffer = memory_checked(malloc(NETLINK_BUFFER_BYTES));

	/*
	 * After the socket has overflowed, all queued events are discarded before the new dump.
	 * Otherwise those older events would later be applied on top of it.
	 */
	for (int i = 0; i < EVENTS_AT_A_TIME || netdevs->stale; i++) {
		int length =
			(int)mnl_socket_recvfrom(netdevs->events, buffer, NETLINK_BUFFER_BYTES);

		if (length < 0 && errno != ENOBUFS && errno != ENOSPC)
			break;
		netdevs->stale |= length < 0;
		for (const struct nlmsghdr *message = buffer;
		     !netdevs->stale && mnl_nlmsg_ok(message, length);
		     message = mnl_nlmsg_next(message, &length))
			read_event(message, netdevs);
	}
	free(buffer);
	return netdevs->stale ? read_all(netdevs) : 0;
}

int netdevs_open(struct netdevs *netdevs)
{
	int bytes = EVENT_BUFFER_BYTES;

	*netdevs = (struct netdevs){
		.events = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK),
		.stale = true,
	};
	if (!netdevs->events || mnl_socket_bind(netdevs->events, RTMGRP_LINK, MNL_SOCKET_AUTOPID))
		return fail(last_error(), "cannot watch the interfaces: %m");
	setsockopt(netdevs_descriptor(netdevs), SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes));
	return netdevs_update(netdevs);
}

void netdevs_close(struct netdevs *netdevs)
{
	if (netdevs->events)
		mnl_socket_close(netdevs->events);
	netdevs_forget(netdevs);
	free(netdevs->items);
	*netdevs = (struct netdevs){};
}

int netdevs_descriptor(const struct netdevs *netdevs)
{
	return mnl_socket_get_fd(netdevs->events);
}

static void read_state(const struct nlmsghdr *message, void *context)
{

	const struct nlattr *xdp = netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_XDP);
	const struct nlattr *mtu = netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_MTU);
	struct netdev_xdp *state = context;
	const struct nlattr *attribute;

	state->mtu = mtu ? mnl_attr_get_u32(mtu) : 0;
	if (!xdp)
		return;
	mnl_attr_for_each_nested(attribute, xdp) {
		if (mnl_attr_get_type(attribute) == IFLA_XDP_DRV_PROG_ID)
			state->xdp_native_id = mnl_attr_get_u32(attribute);
		if (mnl_attr_get_type(attribute) == IFLA_XDP_SKB_PROG_ID)
			state->xdp_generic_id = mnl_attr_get_u32(attribute);
	}
}

int netdev_query_xdp(uint32_t ifindex, struct netdev_xdp *state)
{
	*state = (struct netdev_xdp){};
	return ask_for_netdevs(ifindex, read_state, state);
}

bool netdev_sysctl_is_on(int version, const char *name, const char *setting)
{
	char *path = string_format("/proc/sys/net/ipv%d/conf/%s/%s", version, name, setting);
	FILE *file = fopen(path, "re");
	int first = file ? getc(file) : EOF;

	if (file)
		fclose(file);
	free(path);
	return first != EOF && first != '0';
}

int netns_cookie(uint64_t *cookie)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), err = 0;

	if (fd < 0 ||
	    getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, cookie, &(socklen_t){ sizeof(*cookie) }))
		err = fail(last_error(), "cannot tell which network namespace this is: %m");
	if (fd >= 0)
		close(fd);
	return err;
}
