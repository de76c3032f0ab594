/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* An interface's receive offloads, as `ethtool -k` shows them. */
#pragma once

#include <stdint.h>

enum { OFFLOAD_LRO = 1 << 0, OFFLOAD_GRO_HW = 1 << 1, OFFLOAD_RX_VLAN = 1 << 2 };

/* Returns the OFFLOAD_ bits of those that are known to be on. */
unsigned int offloads_read(uint32_t ifindex);
/* Switches these on, and warns if it cannot although the interface is there. */
void offloads_enable(uint32_t ifindex, unsigned int offloads);
