/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Asks the kernel how long the prefix of its route to an address is, which a BPF program cannot.
 * Answers are kept for up to a second.
 */
#pragma once

#include <linux/types.h>
#include <stdbool.h>
#include <stdint.h>

/* It starts zeroed, and opens its socket at the first question. */
struct prefix_lengths {
	struct mnl_socket *socket;
	struct known_prefix *known;
};

/* Returns the length, or -1 if there is no route. `vrf` is the index of a VRF device, or 0. */
int prefix_length_of(struct prefix_lengths *lengths, const __u64 address[2], bool is_ipv6,
		     uint32_t vrf);
void prefix_lengths_close(struct prefix_lengths *lengths);
