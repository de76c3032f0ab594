// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/links.h"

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
#include "kernel/netlink.h"

#define EVENT_BUFFER_BYTES (1 << 20)
#define SETTLING_TIME (5 * SECOND)
#define DUMP_ATTEMPTS 20
#define EVENTS_AT_A_TIME 4096

static int compare_links(const void *a, const void *b)
{
	return COMPARE(((const struct link *)a)->ifindex, ((const struct link *)b)->ifindex);
}

struct link *links_find(const struct links *links, uint32_t ifindex)
{
	return list_find(links, &(struct link){ .ifindex = ifindex }, compare_links);
}

static struct link *links_insert(struct links *links, uint32_t ifindex)
{
	struct link *link = list_add(links);

	for (; link > links->items && link[-1].ifindex > ifindex; link--)
		link[0] = link[-1];
	*link = (struct link){ .ifindex = ifindex };
	return link;
}

static void links_forget(struct links *links)
{
	for_each(link, links)
		strings_free(&link->altnames);
	links->count = 0;
}

bool link_is_named(const struct link *link, const char *name)
{
	for_each(altname, &link->altnames)
		if (!strcmp(*altname, name))
			return true;
	return !strcmp(link->name, name);
}

static enum link_kind kind_of(const struct nlmsghdr *message)
{
	static const struct {
		const char *name;
		enum link_kind kind;
	} kinds[] = {
		{ .name = "bond", .kind = LINK_BOND }, { .name = "vrf", .kind = LINK_VRF },
		{ .name = "ifb", .kind = LINK_IFB },   { .name = "xfrm", .kind = LINK_IPSEC },
		{ .name = "vti", .kind = LINK_IPSEC }, { .name = "vti6", .kind = LINK_IPSEC },
	};
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *details = netlink_attribute(message, sizeof(*info), IFLA_LINKINFO);
	const struct nlattr *detail;

	if (!details)
		return info->ifi_flags & IFF_LOOPBACK ? LINK_LOOPBACK : LINK_OTHER;
	mnl_attr_for_each_nested(detail, details)
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
			if (mnl_attr_get_type(detail) == IFLA_INFO_KIND &&
			    !strcmp(mnl_attr_get_str(detail), kinds[i].name))
				return kinds[i].kind;
	return LINK_OTHER;
}

/* Returns true if they differ from those that the link had. */
static bool read_altnames(const struct nlmsghdr *message, struct link *link)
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
		differ |= !link_is_named(link, *altname);
	differ |= altnames.count != link->altnames.count;
	strings_free(&link->altnames);
	link->altnames = altnames;
	return differ;
}

static void read_link(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name, *master;
	struct links *links = context;
	struct link *link;

	/* A bridge announces its ports with the same messages, in its own family. */
	if ((message->nlmsg_type != RTM_NEWLINK && message->nlmsg_type != RTM_DELLINK) ||
	    info->ifi_family != AF_UNSPEC)
		return;
	link = links_find(links, info->ifi_index);
	if (message->nlmsg_type == RTM_DELLINK) {
		if (link) {
			strings_free(&link->altnames);
			memmove(link, link + 1,
				(links->items + --links->count - link) * sizeof(*link));
			links->changed = true;
		}
		return;
	}
	name = netlink_attribute(message, sizeof(*info), IFLA_IFNAME);
	master = netlink_attribute(message, sizeof(*info), IFLA_MASTER);
	if (!name)
		return;
	if (!link) {
		link = links_insert(links, info->ifi_index);
		link->is_young = links->awaits_cni;
		link->settles = link->is_young ? clock_monotonic() + SETTLING_TIME : 0;
	}
	link->master = master ? mnl_attr_get_u32(master) : 0;
	if (!read_altnames(message, link) && !strcmp(link->name, mnl_attr_get_str(name)))
		return;
	snprintf(link->name, sizeof(link->name), "%s", mnl_attr_get_str(name));
	link->has_ethernet = info->ifi_type == ARPHRD_ETHER || info->ifi_type == ARPHRD_LOOPBACK;
	link->kind = kind_of(message);
	link->refused = false;
	links->changed = true;
}

static void read_event(const struct nlmsghdr *message, struct links *links)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);
	struct link *link;

	if (message->nlmsg_type != RTM_DELQDISC && message->nlmsg_type != RTM_DELTFILTER) {
		read_link(message, links);
		return;
	}
	link = links_find(links, tc->tcm_ifindex);
	if (link && !link->settles && TC_H_MAJ(tc->tcm_parent) == TC_H_MAJ(TC_H_CLSACT))
		link->settles = clock_monotonic() + SETTLING_TIME;
}

void links_mind_clsact(struct links *links, bool awaits_cni)
{
	mnl_socket_setsockopt(links->events, NETLINK_ADD_MEMBERSHIP, &(int){ RTNLGRP_TC },
			      sizeof(int));
	links->awaits_cni = awaits_cni;
}

void links_tick(struct links *links, uint64_t now)
{
	for_each(link, links) {
		if (!link->settles || now < link->settles)
			continue;
		link->settles = link->is_young = link->checked = 0;
		links->changed = true;
	}
}

static int ask_for_links(uint32_t ifindex, netlink_fn *answer, void *context)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct ifinfomsg *info =
		netlink_begin(request, RTM_GETLINK, ifindex ? 0 : NLM_F_DUMP, sizeof(*info));

	info->ifi_index = (int)ifindex;
	mnl_attr_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return netlink_ask(request, answer, context);
}

static int read_all(struct links *links)
{
	struct links found = {};
	int err = -EAGAIN;

	for (int attempt = 0; err == -EAGAIN && attempt < DUMP_ATTEMPTS; attempt++) {
		links_forget(&found);
		err = ask_for_links(0, read_link, &found);
	}
	if (err && err != -EAGAIN) {
		links_forget(&found);
		free(found.items);
		return fail(err, "cannot list the interfaces: %s", strerror(-err));
	}
	/* A dump that links keep disturbing may skip some that never moved. */
	for_each(link, links)
		if (err && !links_find(&found, link->ifindex))
			ask_for_links(link->ifindex, read_link, &found);
	links_forget(links);
	free(links->items);
	links->items = found.items;
	links->count = found.count;
	links->stale = err;
	links->changed = true;
	return 0;
}

int links_update(struct links *links)
{
	void *buffer = memory_checked(malloc(NETLINK_BUFFER_BYTES));

	/* After an overrun the queue is emptied first, or old events would undo the new list. */
	for (int i = 0; i < EVENTS_AT_A_TIME || links->stale; i++) {
		int length = (int)mnl_socket_recvfrom(links->events, buffer, NETLINK_BUFFER_BYTES);

		if (length < 0 && errno != ENOBUFS && errno != ENOSPC)
			break;
		links->stale |= length < 0;
		for (const struct nlmsghdr *message = buffer;
		     !links->stale && mnl_nlmsg_ok(message, length);
		     message = mnl_nlmsg_next(message, &length))
			read_event(message, links);
	}
	free(buffer);
	return links->stale ? read_all(links) : 0;
}

int links_open(struct links *links)
{
	int bytes = EVENT_BUFFER_BYTES;

	*links = (struct links){
		.events = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK),
		.stale = true,
	};
	if (!links->events || mnl_socket_bind(links->events, RTMGRP_LINK, MNL_SOCKET_AUTOPID))
		return fail(last_error(), "cannot watch the interfaces: %m");
	setsockopt(links_descriptor(links), SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes));
	return links_update(links);
}

void links_close(struct links *links)
{
	if (links->events)
		mnl_socket_close(links->events);
	links_forget(links);
	free(links->items);
	*links = (struct links){};
}

int links_descriptor(const struct links *links)
{
	return mnl_socket_get_fd(links->events);
}

static void read_state(const struct nlmsghdr *message, void *context)
{

	const struct nlattr *xdp = netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_XDP);
	struct link_state *state = context;
	const struct nlattr *attribute;

	if (!xdp)
		return;
	mnl_attr_for_each_nested(attribute, xdp) {
		if (mnl_attr_get_type(attribute) == IFLA_XDP_DRV_PROG_ID)
			state->xdp_native_id = mnl_attr_get_u32(attribute);
		if (mnl_attr_get_type(attribute) == IFLA_XDP_SKB_PROG_ID)
			state->xdp_generic_id = mnl_attr_get_u32(attribute);
	}
}

int links_query(uint32_t ifindex, struct link_state *state)
{
	*state = (struct link_state){};
	return ask_for_links(ifindex, read_state, state);
}

bool links_sysctl_is_on(int version, const char *name, const char *setting)
{
	char *path = string_format("/proc/sys/net/ipv%d/conf/%s/%s", version, name, setting);
	FILE *file = fopen(path, "re");
	int first = file ? getc(file) : EOF;

	if (file)
		fclose(file);
	free(path);
	return first != EOF && first != '0';
}

int links_namespace(uint64_t *cookie)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), err = 0;

	if (fd < 0 ||
	    getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, cookie, &(socklen_t){ sizeof(*cookie) }))
		err = fail(last_error(), "cannot tell which network namespace this is: %m");
	if (fd >= 0)
		close(fd);
	return err;
}
