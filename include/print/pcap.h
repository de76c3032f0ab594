/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Writes the packet sections of reports to stdout as a pcap file. A pcap file has only one
 * link-layer type, which the first section decides: Ethernet or raw IP. A later section of the
 * other kind gets a blank Ethernet header, or has its own removed.
 */
#pragma once

#include <stdio.h>

#include "ipfix/record.h"

/* A printer starts out zeroed. */
struct pcap_printer {
	struct pcap_dumper *dumper;
	int link_type;
	/* This counts the reports that were left out, as they had no section of this link type. */
	uint64_t unprintable;
};

/* Writes the report's section as one packet, after the file header if it is the first. */
void print_pcap(struct pcap_printer *printer, const struct record *report);
/* Writes the file header if no packet was written, so that the output is a valid empty capture. */
void print_pcap_end(struct pcap_printer *printer);
