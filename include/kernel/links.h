/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The network interfaces of this namespace, kept up to date from netlink. */
#pragma once

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* The kinds of interface that psamp treats differently from the rest. */
enum link_kind { LINK_OTHER, LINK_LOOPBACK, LINK_BOND, LINK_VRF, LINK_IFB, LINK_IPSEC };

struct link {
	uint32_t ifindex, master;
	char name[IF_NAMESIZE];
	struct strings altnames;
	enum link_kind kind;
	bool has_ethernet;
	bool is_young; /* Whoever made it may still be adding qdiscs. */
	uint64_t settles; /* when it will be neither young nor checked any more, or 0 */
	/* What follows is for the table's user, and is reset when the index may be another link's.
	 */
	bool checked; /* Our hooks are known to be on it. */
	bool refused; /* Attaching failed, and that has been said. */
};

struct links {
	struct link *items; /* by ascending index */
	size_t count;
	struct mnl_socket *events;
	bool changed; /* A link came, went or was renamed. The user clears it. */
	bool awaits_cni;
	bool stale; /* Events were lost, so links_update() reads everything again. */
};

/* What a link is like now. */
struct link_state {
	uint32_t xdp_native_id, xdp_generic_id;
};

int links_open(struct links *links);
void links_close(struct links *links);
int links_descriptor(const struct links *links);
/* Does not block. */
int links_update(struct links *links);
/*
 * Where filters stand in for tcx links, others can remove ours, and our qdisc can be in their way.
 * From now on a link is to be checked again a while after it has lost a filter, and with
 * `awaits_cni` a new one is young for as long. links_tick() ends those whiles.
 */
void links_mind_clsact(struct links *links, bool awaits_cni);
void links_tick(struct links *links, uint64_t now);
struct link *links_find(const struct links *links, uint32_t ifindex);
int links_query(uint32_t ifindex, struct link_state *state);
/* Returns true if this is the link's name or one of its alternative names. */
bool link_is_named(const struct link *link, const char *name);

/* Returns true if net.ipvVERSION.conf.NAME.SETTING can be read and is not 0. */
bool links_sysctl_is_on(int version, const char *name, const char *setting);

/* Finds a number that no other network namespace has had since boot. It logs why it fails. */
int links_namespace(uint64_t *cookie);
