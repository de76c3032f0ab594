/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Reads the counters and the state of all interfaces, in one dump. */
#pragma once

#include <linux/if_link.h>
#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

struct link_stats {
	uint32_t ifindex;
	char name[IF_NAMESIZE];
	uint16_t type; /* an ARPHRD_ value */
	bool is_up, is_running, is_promiscuous;
	struct rtnl_link_stats64 counters;
};

typedef void link_stats_fn(const struct link_stats *stats, void *context);

/* Calls `take` for each interface. Errors are not logged. */
int link_stats_dump(link_stats_fn *take, void *context);
