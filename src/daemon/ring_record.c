// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/ring_record.h"

#include <linux/if_ether.h>
#include <string.h>

#include "base/bytes.h"

#define ADDRESS_BYTES (2 * (size_t)ETH_ALEN)
#define TAG_BYTES 4

/* A record of layout 1. It is followed by struct numbers if it has any, and then by the section. */
struct record_1 {
	__u64 sequence_id, time_ns;
	__u16 section_offset, section_length;
	__u8 section, digest_count, number_count, held;
	struct digests digests;
	__u64 source[2], destination[2], source_mac, destination_mac;
	__u32 has, frame_length, ip_length, mark, mpls_top, flow_label, fragment_id;
	__u32 tcp_sequence, tcp_acknowledgement;
	__u16 source_port, destination_port, ethertype, vlan, inner_vlan, tcp_flags, icmp, fragment;
	__u16 tcp_window, udp_length, mpls_offset, network_offset, payload_offset, transport_offset;
	__u16 headers_end;
	__u8 version, protocol, transport, class_of_service, ttl, mpls_depth;
	__u64 next_hop[2];
	__u32 ingress, egress, source_as, destination_as, drop;
	__u8 route, rpf, unused[2];
};

_Static_assert(sizeof(struct record_1) == 216, "rings of layout 1 hold this");

#define SAME(member) .member = record->member

static void read_layout_1(const struct record_1 *record, struct ring_sample *read)
{
	const struct numbers *numbers = (const void *)(record + 1);

	/* clang-format off */
	read->sample = (struct sample){
		SAME(sequence_id), SAME(time_ns), SAME(section_offset), SAME(section_length),
		SAME(section), SAME(digest_count), SAME(number_count), SAME(held), SAME(digests),
		.fields = {
			SAME(source[0]), SAME(source[1]), SAME(destination[0]), SAME(destination[1]),
			SAME(source_mac), SAME(destination_mac), SAME(has), SAME(frame_length),
			SAME(ip_length), SAME(mark), SAME(mpls_top), SAME(flow_label),
			SAME(fragment_id), SAME(tcp_sequence), SAME(tcp_acknowledgement),
			SAME(source_port), SAME(destination_port), SAME(ethertype), SAME(vlan),
			SAME(inner_vlan), SAME(tcp_flags), SAME(icmp), SAME(fragment),
			SAME(tcp_window), SAME(udp_length), SAME(mpls_offset), SAME(network_offset),
			SAME(payload_offset), SAME(transport_offset), SAME(headers_end),
			SAME(version), SAME(protocol), SAME(transport), SAME(class_of_service),
			SAME(ttl), SAME(mpls_depth), SAME(next_hop[0]), SAME(next_hop[1]),
			SAME(ingress), SAME(egress), SAME(source_as), SAME(destination_as),
			SAME(drop), SAME(route), SAME(rpf),
			.tag_count = !!(record->has & HAS_VLAN) + !!(record->has & HAS_INNER_VLAN),
		},
	};
	/* clang-format on */
	read->numbers = numbers->entered;
	read->section = (const uint8_t *)(record->number_count ? numbers + 1 : numbers);
	read->frame =
		(struct frame){ .data = read->section,
				.captured = record->section_offset ? 0 : record->section_length,
				.length = record->frame_length,
				.has_ethernet = record->has & HAS_ETHERNET,
				.ethertype = record->ethertype };
	read->sample.exportable = read->frame.captured;
}

/* Copies the frame with the tag that the kernel has taken out of it. */
static void put_tag_back(struct frame *frame, const struct packet_info *info, uint8_t *copy)
{
	uint8_t *to = copy + ADDRESS_BYTES;

	frame->length += TAG_BYTES;
	if (frame->captured < ADDRESS_BYTES)
		return;
	memcpy(copy, frame->data, ADDRESS_BYTES);
	to = put_be(put_be(to, info->tag_type, 2), info->tag, 2);
	memcpy(to, frame->data + ADDRESS_BYTES, frame->captured - ADDRESS_BYTES);
	frame->data = copy;
	frame->captured += TAG_BYTES;
}

static void read_layout_2(const struct ring_record *record, struct ring_sample *read)
{
	const uint8_t *start = (const uint8_t *)record;
	const void *routing = start + record_header_bytes(0);
	const void *digests = start + record_header_bytes(record->parts & RECORD_ROUTING);
	struct frame frame = { .data = start + record_header_bytes(record->parts),
			       .captured = record_captured(record),
			       .length = record->length,
			       .has_ethernet = record->info.has & HAS_ETHERNET,
			       .ethertype = record->info.ethertype };
	struct sample *sample = &read->sample;

	if (record->info.tag_type)
		put_tag_back(&frame, &record->info, read->copy);
	frame_parse_sample(&frame, &record->info, record->parts & RECORD_ROUTING ? routing : NULL,
			   record->spec, sample);
	sample->sequence_id = record->sequence_id & ~RECORD_LAYOUT_2;
	sample->time_ns = record->time_ns;
	sample->digest_count = record->digest_count;
	sample->number_count = record->number_count;
	sample->held = record->info.held;
	sample->budget_level = record->budget_level;
	if (record->parts & RECORD_DIGESTS)
		sample->digests = *(const struct digests *)digests;
	read->numbers =
		(const void *)(start + record_header_bytes(record->parts & ~RECORD_NUMBERS));
	read->section = frame.data + sample->section_offset;
	read->frame = frame;
}

void ring_record_read(const void *record, struct ring_sample *read)
{
	if (((const struct ring_record *)record)->sequence_id & RECORD_LAYOUT_2)
		read_layout_2(record, read);
	else
		read_layout_1(record, read);
}
