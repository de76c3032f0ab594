/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Watches the host for changes that concern an instance, other than those of its interfaces:
 *
 *  - When the host's own addresses change, it copies them into the BPF map.
 *  - When IPsec or SRv6 comes into use, or forwarding is switched, it sets netdevs.changed, so
 *    that the daemon updates the instance.
 *  - It does the same when the programs on a netkit device have changed, see loader/netkit.h.
 *  - When a mount hides the pins, it logs a warning.
 */
#pragma once

#include "base/loop.h"
#include "instance/instance.h"

/* The caller sets `instance`, and zeroes the rest. */
struct host_watch {
	struct instance *instance;
	struct watch addresses, ipsec;
	uint64_t next_check, next_netkit_check;
	bool warned_of_hidden_pins;
};

/*
 * Starts watching addresses if the instance needs them, and makes the next host_watch_tick() check
 * at once. Call it after each change of the instance.
 */
void host_watch_update(struct host_watch *host);
/* Polls for the changes that no netlink event announces, if it is time to. */
void host_watch_tick(struct host_watch *host, uint64_t now);
/* Stops watching. It may be called more than once. */
void host_watch_close(struct host_watch *host);
