/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The network interfaces of this namespace, kept up to date from netlink. */
#pragma once

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* The kinds of interface that psamp treats differently from the rest. */
enum netdev_kind {
	NETDEV_OTHER,
	NETDEV_LOOPBACK,
	NETDEV_BOND,
	NETDEV_VRF,
	NETDEV_IFB,
	NETDEV_IPSEC
};

struct netdev {
	uint32_t ifindex, master;
	char name[IF_NAMESIZE];
	struct strings altnames;
	enum netdev_kind kind;
	bool has_ethernet;
	bool is_new; /* Whoever made it may still be adding qdiscs. */
	uint64_t recheck_at; /* when it will be neither young nor checked any more, or 0 */
	/* What follows is for the table's user, and is reset when the index may be another link's.
	 */
	bool checked; /* Our hooks are known to be on it. */
	bool refused; /* Attaching failed, and that has been said. */
};

struct netdevs {
	struct netdev *items; /* by ascending index */
	size_t count;
	struct mnl_socket *events;
	bool changed; /* A link came, went or was renamed. The user clears it. */
	bool awaits_cni;
	bool stale; /* Events were lost, so netdevs_update() reads everything again. */
};

/* What a link is like now. */
struct netdev_xdp {
	uint32_t xdp_native_id, xdp_generic_id, mtu;
};

int netdevs_open(struct netdevs *netdevs);
void netdevs_close(struct netdevs *netdevs);
int netdevs_descriptor(const struct netdevs *netdevs);
/* Does not block. */
int netdevs_update(struct netdevs *netdevs);
/*
 * Where filters stand in for tcx links, others can remove ours, and our qdisc can be in their way.
 * From now on a link is to be checked again a while after it has lost a filter, and with
 * `awaits_cni` a new one is young for as long. netdevs_tick() ends those whiles.
 */
void netdevs_watch_clsact(struct netdevs *netdevs, bool awaits_cni);
void netdevs_tick(struct netdevs *netdevs, uint64_t now);
struct netdev *netdevs_find(const struct netdevs *netdevs, uint32_t ifindex);
int netdev_query_xdp(uint32_t ifindex, struct netdev_xdp *state);
/* Returns true if this is the link's name or one of its alternative names. */
bool netdev_is_named(const struct netdev *netdev, const char *name);

/* Returns true if net.ipvVERSION.conf.NAME.SETTING can be read and is not 0. */
bool netdev_sysctl_is_on(int version, const char *name, const char *setting);

/* Finds a number that no other network namespace has had since boot. It logs why it fails. */
int netns_cookie(uint64_t *cookie);
