/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The network interfaces of this namespace, kept up to date from netlink. */
#pragma once

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

struct link {
	uint32_t ifindex;
	char name[IF_NAMESIZE];
	bool has_ethernet, is_bond;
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
	bool stale; /* Events were lost, so links_update() reads everything again. */
};

/* What a link is like now. */
struct link_state {
	uint32_t mtu, xdp_native_id, xdp_generic_id;
};

int links_open(struct links *links);
void links_close(struct links *links);
int links_descriptor(const struct links *links);
/* Does not block. */
int links_update(struct links *links);
struct link *links_find(const struct links *links, uint32_t ifindex);
int links_query(uint32_t ifindex, struct link_state *state);
/* True if its rx-vlan-offload is on. */
bool links_strips_tags(const struct link *link);

/* False if it forwards neither IPv4 nor IPv6. */
bool links_forwards(const char *name);

/* A number that no other network namespace has had since boot. */
uint64_t links_namespace(void);
