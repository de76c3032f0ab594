/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdio.h>

#include "ipfix/record.h"

struct pcap_printer {
	struct pcap_dumper *dumper;
	int link_type;
	uint64_t unprintable; /* reports that a capture has no place for */
};

void print_pcap(struct pcap_printer *printer, const struct record *report);
void print_pcap_end(struct pcap_printer *printer);
