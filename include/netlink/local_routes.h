/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The host's own addresses, copied from the `local` routing table for the programs' route look-ups.
 */
#pragma once

#include <stddef.h>

#include "abi/pinned.h"

/* A socket that is readable when they have changed, or a negative errno. */
int local_routes_watch(void);

struct local_keys {
	struct local_key *items;
	size_t count;
};

int local_routes_read(struct local_keys *keys);
