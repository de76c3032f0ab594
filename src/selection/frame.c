// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/frame.h"

#include <string.h>

#include "packet/field.h"
#include "packet/section.h"

static struct bytes bytes_of(const struct frame *frame)
{
	return bytes_between(frame->data, min_u64(frame->captured, frame->length));
}

/* Reads a member of the fields if the packet has these HAS_ bits. */
#define READ(needs, member) \
	(fields->member = headers->has & (needs) ? field_read(bytes, packet, FIELD(member)) : 0)

static void read_fields(struct bytes bytes, const struct packet *packet, struct fields *fields)
{
	const struct headers *headers = &packet->headers;

	READ(HAS_MACS, source_mac), READ(HAS_MACS, destination_mac), READ(HAS_ETHERTYPE, ethertype);
	READ(HAS_VLAN, vlan), READ(HAS_INNER_VLAN, inner_vlan);
	READ(HAS_MPLS, mpls_top), READ(HAS_MPLS, mpls_depth);
	READ(HAS_IP, source[0]), READ(HAS_IP, source[1]);
	READ(HAS_IP, destination[0]), READ(HAS_IP, destination[1]);
	READ(HAS_IP, version), READ(HAS_IP, protocol), READ(HAS_IP, ip_length), READ(HAS_IP, ttl);
	READ(HAS_IP, class_of_service), READ(HAS_IPV6, flow_label);
	READ(HAS_FRAGMENT, fragment), READ(HAS_FRAGMENT, fragment_id);
	READ(HAS_PORTS, source_port), READ(HAS_PORTS, destination_port);
	READ(HAS_UDP, udp_length), READ(HAS_ICMP, icmp);
	READ(HAS_TCP, tcp_sequence), READ(HAS_TCP, tcp_acknowledgement);
	READ(HAS_TCP, tcp_flags), READ(HAS_TCP, tcp_window);
	READ(HAS_INGRESS, ingress), READ(HAS_EGRESS, egress);
	READ(HAS_MARK, mark), READ(HAS_DROP, drop);
	fields->tcp_flags &= TCP_FLAG_BITS;
}

/* Sets the members that say which headers there are, and where. */
static void read_places(const struct headers *headers, struct fields *fields)
{
	fields->has = headers->has & ~PARSER_BITS;
	fields->frame_length = headers->length;
	fields->length_source = headers->has & IS_LENGTH_UNSTATED     ? LENGTH_UNSTATED
				: headers->has & IS_LENGTH_OVERSTATED ? LENGTH_OVERSTATED
								      : LENGTH_STATED;
	fields->tag_count = headers->tags;
	fields->transport = headers->transport_protocol;
	fields->mpls_offset = headers->mpls;
	fields->network_offset = headers->network;
	fields->payload_offset = headers->payload;
	fields->transport_offset = headers->transport;
	fields->headers_end = headers->end;
	fields->unused = 0;
}

/*
 * Sets every member of the fields. The caller has set packet->info, apart from what the frame
 * itself says.
 */
static void parse(struct frame *frame, struct packet *packet, const struct routing *routing,
		  struct fields *fields)
{
	const struct headers *headers = &packet->headers;
	struct bytes bytes = bytes_of(frame);

	parse_headers(
		bytes, &packet->headers,
		(struct link){ .length = frame->length,
			       .has = packet->info.has | (frame->has_ethernet ? HAS_ETHERNET : 0),
			       .ethertype = frame->ethertype },
		DEPTH_TRANSPORT);
	frame->cut_short |= parser_lacks_bytes(bytes, headers, DEPTH_TRANSPORT);
	read_fields(bytes, packet, fields);
	read_places(headers, fields);
	memcpy(&fields->words[FIELD(next_hop) / sizeof(*fields->words)],
	       routing ?: &(struct routing){}, sizeof(*routing));
	memset(fields->unused_at_end, 0, sizeof(fields->unused_at_end));
}

_Static_assert(FIELD(next_hop) + sizeof(struct routing) == sizeof(struct fields), "they end alike");

void frame_parse(struct frame *frame, struct fields *fields)
{
	parse(frame, &(struct packet){}, NULL, fields);
}

void frame_parse_sample(struct frame *frame, const struct packet_info *info,
			const struct routing *routing, struct section_spec spec,
			struct sample *sample)
{
	struct section_place place;
	struct packet packet;

	packet.info = *info;
	parse(frame, &packet, routing, &sample->fields);
	place = section_locate(&packet.headers, spec);
	sample->exportable =
		min_u64(frame->captured, spec.headers_only ? packet.headers.end : frame->length);
	sample->section = place.section;
	sample->section_offset = min_u64(place.start, frame->captured);
	sample->section_length = min_u64(place.end, frame->captured) - sample->section_offset;
}

uint16_t frame_guess_ethertype(const struct frame *frame)
{
	struct headers headers = { .length = frame->length };

	return guess_ethertype(&(struct parser){ .bytes = bytes_of(frame), .headers = &headers });
}
