/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the interfaces whose other end is in another network namespace, such as the veths of pods,
 * and the addresses of that other end. It does so without entering the namespace. Errors are not
 * reported: what cannot be read is left out.
 */
#pragma once

#include <stddef.h>

#include "base/inet.h"

struct peer {
	uint32_t ifindex; /* in this namespace */
	uint32_t peer_ifindex, peer_netns_id;
};

struct peers {
	struct peer *items;
	size_t count;
};

/* `family` is HAS_IPV4 or HAS_IPV6. */
typedef void peer_address_fn(void *context, uint32_t family, uint128_t address);

/* Appends every interface whose peer is in another namespace. The caller frees the items. */
void peers_list(struct peers *peers);
/* Calls `take` for each IP address of the peer interface. */
void peer_list_addresses(const struct peer *peer, peer_address_fn *take, void *context);
