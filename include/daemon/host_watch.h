/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Notices changes of the host that concern an instance, apart from its interfaces: the host's own
 * addresses, IPsec and SRv6 coming into use, and a mount that hides the pins. It copies the
 * addresses to the kernel itself. For the rest it sets netdevs.changed, so that the instance is
 * updated.
 */
#pragma once

#include "base/loop.h"
#include "instance/instance.h"

/* The user sets `instance`, and zeroes the rest. */
struct host_watch {
	struct instance *instance;
	struct watch addresses, ipsec;
	uint64_t next_check;
	bool warned_of_hidden_pins;
};

/* Starts the watches that the instance needs now. Call it after each change of the instance. */
void host_watch_update(struct host_watch *host);
/* Looks for the changes that no event announces, but only every few seconds. */
void host_watch_tick(struct host_watch *host, uint64_t now);
/* Stops watching. It may be called more than once. */
void host_watch_close(struct host_watch *host);
