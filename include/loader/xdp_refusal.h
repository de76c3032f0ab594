/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Explains why the kernel would not attach an XDP program. */
#pragma once

#include "netlink/netdev.h"
#include "selection/catalog.h"

/*
 * Logs the cause of `err` and a remedy, and returns `err`. If the interface no longer exists, it
 * logs nothing and returns -ENODEV.
 */
int xdp_explain_refusal(const struct observation_point *point, int program_fd,
			const struct netdev *netdev, int err);
