/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Works out the values of a report that the BPF programs do not provide. They are found only if a
 * field or a format wants them.
 */
#pragma once

#include "netlink/netdev.h"
#include "netlink/prefix_lengths.h"
#include "report/report_element.h"

/* Fills in those of these DETAIL_ values that are in the packet's bytes. */
void details_from_packet(struct report *report, unsigned int wanted);
/* Fills in those that come from this host's interfaces and routes. */
void details_from_host(struct report *report, unsigned int wanted, const struct netdevs *netdevs,
		       struct prefix_lengths *lengths);
