/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads and enables the receive offloads of an interface, which `ethtool -k` shows. psamp uses this
 * to restore the offloads that a driver switches off when an XDP program is attached.
 */
#pragma once

#include <stdint.h>

enum { OFFLOAD_LRO = 1 << 0, OFFLOAD_GRO_HW = 1 << 1, OFFLOAD_RX_VLAN = 1 << 2 };

/* Returns the OFFLOAD_ bits of the offloads that are on, or 0 if they cannot be read. */
unsigned int offloads_read(uint32_t ifindex);
/* Switches the given offloads on. Logs a warning if one stays off, unless the interface is gone. */
void offloads_enable(uint32_t ifindex, unsigned int offloads);

/* An interface's speed and duplex mode. Each is 0 if the driver does not know it. */
struct link_mode {
	uint64_t bits_per_second;
	enum { LINK_FULL_DUPLEX = 1, LINK_HALF_DUPLEX } duplex;
};

struct link_mode link_mode_read(uint32_t ifindex);
