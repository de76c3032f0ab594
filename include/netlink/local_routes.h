/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the host's own addresses from the `local` routing table and those of the VRFs, and watches
 * them for changes. The BPF programs need a copy of them for their route lookups.
 */
#pragma once

#include <stddef.h>

#include "abi/pinned.h"
#include "netlink/netdev.h"

/*
 * Returns a non-blocking socket that becomes readable when those routes change, or a negative
 * errno. The caller empties it with netlink_drain(), and closes it.
 */
int local_routes_watch(void);

struct local_entry {
	struct local_key key;
	uint8_t value;
};

struct local_entries {
	struct local_entry *items;
	size_t count;
};

/*
 * Appends what the map psamp_local should hold. The caller frees the items.
 * Errors are not logged.
 */
int local_routes_read(struct local_entries *entries, const struct netdevs *netdevs);
