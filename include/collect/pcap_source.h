/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds IPFIX messages in captured frames, over UDP, TCP or SCTP on any port, and passes their
 * records to the collector. It reassembles IP fragments. Each flow that carries IPFIX is a session,
 * and the capture's timestamps serve as the clock.
 */
#pragma once

#include "collect/collector.h"
#include "selection/frame.h"

struct reassembly;

/* Initialise this with PCAP_SOURCE_OF(). */
struct pcap_source {
	struct collector *collector;
	struct hashmap sessions;
	struct reassembly *reassemblies;
	/* This is the capture time at which the sessions were last checked for expiry. */
	uint64_t ticked;
	/* These count the flows that looked like IPFIX, and the packets captured only in part. */
	uint64_t found, cut_short;
};

#define PCAP_SOURCE_OF(owner) \
	((struct pcap_source){ .collector = owner, .sessions = HASHMAP_OF(struct flow) })

/* Reads the IPFIX in one frame. Frames that carry none are ignored. */
void pcap_source_take(struct pcap_source *pcap_source, struct frame *frame);
/* Ends all sessions, and frees them and the reassembly buffers. */
void pcap_source_close(struct pcap_source *pcap_source);
