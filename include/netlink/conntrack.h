/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Asks the kernel's connection tracking what NAT makes of one of this host's own flows. */
#pragma once

#include "abi/fields.h"

/*
 * Returns true if the flow is tracked, and sets `reply` to its replies as they are before NAT is
 * undone. It loads no module on a host that tracks nothing.
 */
bool conntrack_find_reply(const struct flow *flow, bool is_ipv6, struct flow *reply);
