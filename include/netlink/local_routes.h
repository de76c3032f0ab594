/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the host's own addresses from the `local` routing table, and watches them for changes. The
 * BPF programs need a copy of them for their route lookups.
 */
#pragma once

#include <stddef.h>

#include "abi/pinned.h"

/*
 * Returns a non-blocking socket that becomes readable when the `local` table changes, or a negative
 * errno. The caller empties it with netlink_drain(), and closes it.
 */
int local_routes_watch(void);

struct local_keys {
	struct local_key *items;
	size_t count;
};

/*
 * Appends a key for each IPv4 and IPv6 route in the `local` table. The caller frees the items.
 * Errors are not logged.
 */
int local_routes_read(struct local_keys *keys);
