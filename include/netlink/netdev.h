/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps a table of the network interfaces in this network namespace, and updates it from rtnetlink
 * events. The table owns its entries, and netdevs_update() invalidates pointers to them.
 */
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
	NETDEV_IPSEC,
	NETDEV_VETH,
	NETDEV_NETKIT, /* only the primary device of a pair, which has the hooks of both */
};

struct netdev {
	uint32_t ifindex, master;
	uint32_t vrf_table; /* of a VRF device */
	char name[IF_NAMESIZE];
	struct strings altnames;
	enum netdev_kind kind;
	bool has_ethernet;
	bool has_far_peer; /* Its other end is in another network namespace. */
	bool peer_drops; /* The policy of a netkit device's peer is not to forward. */
	/* The interface has just appeared, and the CNI plugin may still be adding qdiscs to it. */
	bool is_new;
	/*
	 * At this monotonic time netdevs_tick() clears `is_new` and `checked`, so that the caller
	 * attaches to a new interface, or checks that psamp's filter is still there. It is 0 if no
	 * check is pending.
	 */
	uint64_t recheck_at;
	/*
	 * The caller sets the next two flags. They are cleared whenever the ifindex may have come
	 * to belong to a different interface.
	 */
	bool checked; /* psamp's programs are known to be still attached. */
	bool refused; /* Attaching has failed, and the failure has been logged. */
};

struct netdevs {
	struct netdev *items; /* sorted by ifindex */
	size_t count;
	struct mnl_socket *events;
	/*
	 * An interface was added, removed or changed in a way that matters, or is due for a check.
	 * The caller clears this.
	 */
	bool changed;
	/* Interfaces that appear are marked `is_new`. See netdevs_watch_clsact(). */
	bool awaits_cni;
	bool stale; /* Events were lost, so netdevs_update() must dump all interfaces again. */
};

/* The ids of the XDP programs that are attached to an interface (0 for none), and its MTU. */
struct netdev_xdp {
	uint32_t xdp_native_id, xdp_generic_id, mtu;
};

/* Subscribes to interface events and fills the table. Call netdevs_close() even if it fails. */
int netdevs_open(struct netdevs *netdevs);
void netdevs_close(struct netdevs *netdevs);
/* Returns the event socket. When it is readable, call netdevs_update(). */
int netdevs_descriptor(const struct netdevs *netdevs);
/*
 * Applies the queued events to the table, without waiting for more. If events were lost, it dumps
 * all interfaces again.
 */
int netdevs_update(struct netdevs *netdevs);
/*
 * Subscribes to tc events as well. This is for kernels without tcx, where psamp attaches filters to
 * a clsact qdisc: other tools can remove those filters, and the qdisc can conflict with one that
 * they want to add.
 *
 * From now on, an interface is due for a check five seconds after its clsact qdisc or a filter on
 * it was deleted. With `awaits_cni`, an interface that appears is also marked `is_new` for five
 * seconds.
 */
void netdevs_watch_clsact(struct netdevs *netdevs, bool awaits_cni);
/* Clears `is_new` and `checked` where `recheck_at` has been reached, and then sets `changed`. */
void netdevs_tick(struct netdevs *netdevs, uint64_t now);
/* Returns the interface with this ifindex, or NULL. */
struct netdev *netdevs_find(const struct netdevs *netdevs, uint32_t ifindex);
/* Returns the VRF that the interface is or belongs to, or NULL. The interface may be NULL. */
const struct netdev *netdevs_vrf_of(const struct netdevs *netdevs, const struct netdev *netdev);
/* Asks the kernel for the interface's current XDP programs and MTU. Errors are not logged. */
int netdev_query_xdp(uint32_t ifindex, struct netdev_xdp *state);
/* Returns true if `name` is the interface's name or one of its alternative names. */
bool netdev_is_named(const struct netdev *netdev, const char *name);

/* Returns true if net.ipvVERSION.conf.NAME.SETTING can be read and is not 0. */
bool netdev_sysctl_is_on(int version, const char *name, const char *setting);

/* Reads this network namespace's cookie, a number that no other namespace has had since boot. */
int netns_cookie(uint64_t *cookie);
