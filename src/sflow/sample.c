// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "sflow/sample.h"

#include <endian.h>
#include <linux/if_ether.h>
#include <net/if_arp.h>
#include <string.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/text.h"
#include "selection/drop_reason.h"
#include "sflow/discard_reason.h"

#define SFLOW_VERSION 5
#define THIS_HOST 0x3fffffff /* in the place of an interface */
#define NOT_KEPT UINT32_MAX /* in the place of a counter */
#define AS_SEQUENCE 2
#define LONGEST_REASON 64

enum {
	RECORD_HEADER = 1,
	RECORD_SWITCH = 1001,
	RECORD_ROUTER,
	RECORD_GATEWAY,
	RECORD_LINUX_REASON = 1042
};
enum { RECORD_INTERFACE = 1, RECORD_PORT_NAME = 1005 };
enum { HEADER_ETHERNET = 1, HEADER_IPV4 = 11, HEADER_IPV6, HEADER_MPLS };
enum { ADDRESS_IPV4 = 1, ADDRESS_IPV6 };

/* The places of some words in a sample. */
enum { WORD_LENGTH = 1, WORD_NUMBER, WORD_IFINDEX = 4, WORD_DISCARD_DROPS, WORD_FLOW_DROPS = 7 };

static uint8_t *put_word(uint8_t *to, uint32_t word)
{
	word = htobe32(word);
	return mempcpy(to, &word, sizeof(word));
}

static uint8_t *put_list(uint8_t *to, const uint32_t *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		to = put_word(to, words[i]);
	return to;
}

#define put_words(to, ...)                              \
	put_list(to, (const uint32_t[]){ __VA_ARGS__ }, \
		 ARRAY_SIZE(((const uint32_t[]){ __VA_ARGS__ })))

static uint8_t *put_opaque(uint8_t *to, const void *bytes, size_t length)
{
	to = put_word(to, length);
	if (length % 4)
		put_word(to + length / 4 * 4, 0);
	memcpy(to, bytes, length);
	return to + roundup(length, 4);
}

static uint8_t *put_address(uint8_t *to, const __u64 address[2], bool is_ipv6)
{
	if (is_ipv6)
		return put_be(put_be(put_word(to, ADDRESS_IPV6), address[0], 8), address[1], 8);
	return put_words(to, ADDRESS_IPV4, address[1]);
}

/*
 * A sample or a record begins with its tag and its length. This writes the length, and returns
 * `end`.
 */
static uint8_t *finish(uint8_t *start, uint8_t *end)
{
	put_word(start + sizeof(uint32_t), end - start - 2 * sizeof(uint32_t));
	return end;
}

/* Writes the count of records, which stands just before them, and the sample's length. */
static uint8_t *finish_sample(uint8_t *sample, uint8_t *records, uint8_t *end)
{
	uint32_t count = 0;

	for (const uint8_t *record = records; record < end; record += sflow_length_of(record))
		count++;
	put_word(records - sizeof(count), count);
	return finish(sample, end);
}

uint8_t *sflow_put_datagram_header(uint8_t *to, const struct sflow_agent *agent,
				   const struct sflow_datagram *datagram)
{
	to = put_address(put_word(to, SFLOW_VERSION), agent->address, agent->is_ipv6);
	return put_words(to, datagram->sub_agent, datagram->number, datagram->uptime_ms,
			 datagram->sample_count);
}

static uint32_t header_protocol(const struct frame *frame)
{
	if (frame->has_ethernet)
		return HEADER_ETHERNET;
	if (frame->ethertype == ETH_P_MPLS_UC || frame->ethertype == ETH_P_MPLS_MC)
		return HEADER_MPLS;
	return frame->ethertype == ETH_P_IP	? HEADER_IPV4
	       : frame->ethertype == ETH_P_IPV6 ? HEADER_IPV6
						: 0;
}

/*
 * sFlow counts Ethernet's frame check sequence, as bytes that were stripped. If the reports have no
 * section, the user wants no payload to leave the host, so the record ends with the headers.
 */
static uint8_t *put_header(uint8_t *to, const struct report *report, size_t snaplen)
{
	const struct sample *sample = report->sample;
	const struct frame *frame = report->frame;
	size_t allowed = sample->section_length ? sample->section_offset + sample->section_length
						: sample->fields.headers_end;
	uint32_t protocol = header_protocol(frame),
		 stripped = frame->has_ethernet ? ETH_FCS_LEN : 0;

	if (!protocol)
		return to;
	return finish(to, put_opaque(put_words(to, RECORD_HEADER, 0, protocol,
					       frame->length + stripped, stripped),
				     frame->data, MIN(MIN(allowed, sample->exportable), snaplen)));
}

/* psamp sees a frame on one side of the host only. In sFlow, 0 stands for an unknown number. */
static uint8_t *put_switch(uint8_t *to, const struct report *report)
{
	uint32_t vlan = report->sample->fields.vlan & 0xfff,
		 priority = report->sample->fields.vlan >> 13;

	return finish(to, report_is_outgoing(report)
				  ? put_words(to, RECORD_SWITCH, 0, 0, 0, vlan, priority)
				  : put_words(to, RECORD_SWITCH, 0, vlan, priority, 0, 0));
}

static uint8_t *put_next_hop(uint8_t *to, uint32_t tag, const struct fields *fields)
{
	return put_address(put_words(to, tag, 0),
			   fields->has & HAS_NEXT_HOP ? fields->next_hop : (const __u64[2]){},
			   fields->has & HAS_NEXT_HOP_IPV6);
}

static uint8_t *put_router(uint8_t *to, const struct report *report)
{
	return finish(to,
		      put_words(put_next_hop(to, RECORD_ROUTER, &report->sample->fields),
				report->details.source_prefix, report->details.destination_prefix));
}

/* Of the path to the destination, psamp knows only the last AS. */
static uint8_t *put_gateway(uint8_t *record, const struct fields *fields)
{
	uint8_t *to =
		put_words(put_next_hop(record, RECORD_GATEWAY, fields), 0, fields->source_as, 0);

	to = fields->has & HAS_DESTINATION_AS
		     ? put_words(to, 1, AS_SEQUENCE, 1, fields->destination_as)
		     : put_word(to, 0);
	return finish(record, put_words(to, 0, 0));
}

uint8_t *sflow_put_flow(uint8_t *sample, const struct report *report, size_t snaplen, uint32_t rate,
			uint32_t pool)
{
	const struct fields *fields = &report->sample->fields;
	uint32_t input = fields->has & HAS_INGRESS ? fields->ingress : THIS_HOST;
	uint32_t output = fields->has & HAS_ROUTE && fields->route == ROUTE_LOCAL && !fields->egress
				  ? THIS_HOST
				  : fields->egress;
	uint8_t *records = put_words(sample, SFLOW_FLOW, 0, 0, 0, report->seq->point.ifindex, rate,
				     pool, 0, 0, input, 0, output, 0);
	uint8_t *to = put_header(records, report, snaplen);
	/*
	 * The header is that of the wire, so the tags and AS numbers of an inner packet would
	 * mislead.
	 */
	uint32_t has = fields->has & HAS_TUNNEL ? fields->has & HAS_NEXT_HOP : fields->has;

	if (has & HAS_VLAN)
		to = put_switch(to, report);
	if (has & HAS_NEXT_HOP)
		to = put_router(to, report);
	if (has & (HAS_SOURCE_AS | HAS_DESTINATION_AS))
		to = put_gateway(to, fields);
	return finish_sample(sample, records, to);
}

uint8_t *sflow_put_discard(uint8_t *sample, const struct report *report, size_t snaplen)
{
	const struct fields *fields = &report->sample->fields;
	uint8_t *records =
		put_words(sample, SFLOW_DISCARD, 0, 0, 0, report->seq->point.ifindex, 0,
			  fields->ingress, fields->egress, sflow_discard_reason(fields->drop), 0);
	uint8_t *to = put_header(records, report, snaplen);
	const char *name = drop_reason_name(fields->drop);

	to = finish(to, put_opaque(put_words(to, RECORD_LINUX_REASON, 0), name,
				   strnlen(name, LONGEST_REASON)));
	return finish_sample(sample, records, to);
}

/* Returns IANA's ifType. */
static uint32_t interface_type(uint16_t type)
{
	enum { OTHER = 1, ETHERNET = 6, PPP = 23, LOOPBACK = 24, TUNNEL = 131, INFINIBAND = 199 };

	/* clang-format off */
	switch (type) {
	case ARPHRD_ETHER: return ETHERNET;
	case ARPHRD_PPP: return PPP;
	case ARPHRD_LOOPBACK: return LOOPBACK;
	case ARPHRD_INFINIBAND: return INFINIBAND;
	case ARPHRD_TUNNEL: case ARPHRD_TUNNEL6: case ARPHRD_SIT: case ARPHRD_IPGRE: return TUNNEL;
	default: return OTHER;
	}
	/* clang-format on */
}

/*
 * Linux counts multicasts only as they come in, and broadcasts not at all, so the unicasts include
 * whatever it does not tell apart. The counters of 32 bits wrap, as sFlow expects.
 */
uint8_t *sflow_put_counters(uint8_t *sample, const struct link_stats *stats, struct link_mode mode)
{
	const struct rtnl_link_stats64 *counters = &stats->counters;
	uint8_t *records = put_words(sample, SFLOW_COUNTERS, 0, 0, 0, stats->ifindex, 0);
	uint8_t *to = put_words(records, RECORD_INTERFACE, 0, stats->ifindex,
				interface_type(stats->type));
	char name[ESCAPED_SIZE(IF_NAMESIZE)];

	to = put_words(put_be(to, mode.bits_per_second, 8), mode.duplex,
		       stats->is_up | stats->is_running << 1);
	to = put_words(put_be(to, counters->rx_bytes, 8),
		       counters->rx_packets - MIN(counters->multicast, counters->rx_packets),
		       counters->multicast, NOT_KEPT, counters->rx_dropped, counters->rx_errors,
		       NOT_KEPT);
	to = put_words(put_be(to, counters->tx_bytes, 8), counters->tx_packets, NOT_KEPT, NOT_KEPT,
		       counters->tx_dropped, counters->tx_errors);
	to = finish(records, put_word(to, stats->is_promiscuous));
	text_escape(name, sizeof(name), stats->name, strlen(stats->name));
	to = finish(to, put_opaque(put_words(to, RECORD_PORT_NAME, 0), name, strlen(name)));
	return finish_sample(sample, records, to);
}

static uint32_t word_at(const uint8_t *sample, size_t place)
{
	uint32_t word;

	memcpy(&word, sample + place * sizeof(word), sizeof(word));
	return be32toh(word);
}

void sflow_number(uint8_t *sample, uint32_t number, uint32_t drops)
{
	enum sflow_kind kind = sflow_kind_of(sample);

	put_word(sample + WORD_NUMBER * sizeof(number), number);
	if (kind != SFLOW_COUNTERS)
		put_word(sample + (kind == SFLOW_FLOW ? WORD_FLOW_DROPS : WORD_DISCARD_DROPS) *
					  sizeof(drops),
			 drops);
}

enum sflow_kind sflow_kind_of(const uint8_t *sample)
{
	return word_at(sample, 0);
}

uint32_t sflow_ifindex_of(const uint8_t *sample)
{
	return word_at(sample, WORD_IFINDEX);
}

size_t sflow_length_of(const uint8_t *sample)
{
	return 2 * sizeof(uint32_t) + word_at(sample, WORD_LENGTH);
}
