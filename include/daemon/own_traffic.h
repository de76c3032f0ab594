/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Tells the programs which flows are the exporter's own. If this host applies NAT to one, as
 * kube-proxy does for a Service, the hooks see it with other addresses, so those are included.
 */
#pragma once

#include "export/exporter.h"
#include "loader/maps.h"

/* It starts zeroed. */
struct own_traffic {
	uint64_t next_check, sessions;
	unsigned long checksum; /* of the flows that were last published */
};

/* Call this when a socket has changed. */
void own_traffic_publish(struct own_traffic *own, const struct exporter *exporter,
			 const struct maps *maps);
/* Looks for NAT when a session has begun, and every few seconds. */
void own_traffic_tick(struct own_traffic *own, const struct exporter *exporter,
		      const struct maps *maps, uint64_t now);
