/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Finds IPFIX in captured frames: in UDP, TCP and SCTP, on any port, also in IP fragments. */
#pragma once

#include "collect/collector.h"
#include "selection/userspace.h"

struct reassembly;

/* Begin with PCAP_SOURCE_OF(). */
struct pcap_source {
	struct collector *collector;
	struct hashmap sessions;
	struct reassembly *reassemblies;
	uint64_t ticked;
	uint64_t found, cut_short;
};

#define PCAP_SOURCE_OF(owner) \
	((struct pcap_source){ .collector = owner, .sessions = HASHMAP_OF(struct flow) })

void pcap_source_take(struct pcap_source *pcap_source, struct frame *frame);
void pcap_source_close(struct pcap_source *pcap_source);
