/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Finds IPFIX in captured frames: in UDP, TCP and SCTP, on any port, also in IP fragments. */
#pragma once

#include "collect/collector.h"
#include "selection/engine.h"

struct reassembly;

/* Begin with TRAFFIC_OF(). */
struct traffic {
	struct collector *collector;
	struct map peers;
	struct reassembly *reassemblies;
	uint64_t ticked;
	uint64_t found, cut_short;
};

#define TRAFFIC_OF(owner) ((struct traffic){ .collector = owner, .peers = MAP_OF(struct flow) })

void traffic_take(struct traffic *traffic, struct frame *frame);
void traffic_close(struct traffic *traffic);
