// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "print/pcap.h"

#include <linux/if_ether.h>
#include <pcap/pcap.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/log.h"
#include "base/value.h"
#include "decode/decoded_report.h"
#include "ipfix/element.h"

static void begin(struct pcap_printer *printer, int link_type)
{
	pcap_t *pcap = memory_checked(pcap_open_dead_with_tstamp_precision(
		link_type, IPFIX_MAX_MESSAGE, PCAP_TSTAMP_PRECISION_NANO));

	printer->link_type = link_type;
	printer->dumper = pcap_dump_fopen(pcap, stdout);
	pcap_close(pcap);
}

/* Returns the packet's length before truncation, counted from the start of the section. */
static uint64_t true_length(const struct decoded_report *decoded, const struct fields *parsed)
{
	if (decoded->section.element == IE_DATA_LINK_FRAME_SECTION && decoded->frame_length)
		return decoded->frame_length;
	return MAX(decoded->section.length,
		   parsed->has & HAS_IP ? (size_t)parsed->network_offset + parsed->ip_length : 0);
}

void print_pcap(struct pcap_printer *printer, const struct record *report)
{
	static uint8_t frame[ETH_HLEN + IPFIX_MAX_MESSAGE];
	struct fields parsed = {};
	struct pcap_pkthdr header;
	size_t added = 0, skipped = 0;
	struct decoded_report decoded;

	report_decode(&decoded, report, false);
	if (decoded.section.length)
		report_parse_section(&decoded, &parsed);
	if (decoded.section.length && !printer->link_type)
		begin(printer, parsed.has & (HAS_ETHERNET | HAS_MPLS) ? DLT_EN10MB : DLT_RAW);
	if (!decoded.section.length || !printer->dumper ||
	    (printer->link_type == DLT_RAW && !(parsed.has & HAS_IP) &&
	     parsed.has & (HAS_ETHERNET | HAS_MPLS))) {
		if (!printer->unprintable++)
			log_warning(
				"reports without a section that fits the capture are left out of it");
		return;
	}
	if (printer->link_type == DLT_RAW)
		skipped = parsed.network_offset;
	else if (!(parsed.has & HAS_ETHERNET))
		added = put_be((uint8_t *)memset(frame, 0, ETH_HLEN) + 2 * ETH_ALEN,
			       parsed.ethertype, 2) -
			frame;

	memcpy(frame + added, decoded.section.value + skipped, decoded.section.length - skipped);
	/* Every pcap packet needs a time, so the export time is used if the report has none. */
	if (!(decoded.present & PRESENT_TIME))
		decoded.time_ns = report->export_time * SECOND;
	header.ts = (struct timeval){ .tv_sec = (time_t)(decoded.time_ns / SECOND),
				      .tv_usec = (suseconds_t)(decoded.time_ns % SECOND) };
	header.caplen = added + decoded.section.length - skipped;
	header.len = MAX(header.caplen,
			 MIN(added + true_length(&decoded, &parsed) - skipped, UINT32_MAX));
	pcap_dump((u_char *)printer->dumper, &header, frame);
}

/* The dumper is not closed, because pcap_dump_close() would close stdout. */
void print_pcap_end(struct pcap_printer *printer)
{
	if (!printer->link_type)
		begin(printer, DLT_EN10MB);
}
