// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/frame.h"

#include <string.h>

#include "packet/field.h"
#include "packet/section.h"
#include "packet/tunnel.h"

#define SEGMENT_ROUTING 4 /* a type of IPv6's Routing header */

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
	READ(HAS_MARK, mark), READ(HAS_DROP, drop), READ(HAS_TUNNEL_ID, tunnel_id);
	fields->tcp_flags &= TCP_FLAG_BITS;
}

/* Sets the members that say which headers there are, and where. */
static void read_places(const struct headers *headers, struct fields *fields)
{
	fields->has = (headers->has & ~(PARSER_BITS | HAS_ETHERNET)) |
		      (wire_has_ethernet(headers) ? HAS_ETHERNET : 0);
	fields->link_length = link_length(headers);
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

static const char *name_tunnel(struct bytes bytes, const struct headers *outer,
			       enum tunnel_kind kind)
{
	static const char *const names[] = { [TUNNEL_VXLAN] = "vxlan",
					     [TUNNEL_GENEVE] = "geneve",
					     [TUNNEL_GTPU] = "gtpu",
					     [TUNNEL_GRE] = "gre",
					     [TUNNEL_IP] = "ipip" };
	uint16_t type = read_be16(bytes, outer->end + 2);

	if (kind == TUNNEL_GRE && (type == ETHERTYPE_ERSPAN || type == ETHERTYPE_ERSPAN_III))
		return "erspan";
	if (kind == TUNNEL_IP && outer->has & HAS_IPV6 &&
	    (outer->transport_protocol == PROTO_ETHERNET ||
	     (read_u8(bytes, outer->network + offsetof(struct ipv6_hdr, next)) == PROTO_ROUTING &&
	      read_u8(bytes, outer->payload + 2) == SEGMENT_ROUTING)))
		return "srv6";
	return names[kind];
}

/* Returns false if the packet has no header of this kind of tunnel. */
static bool describe_tunnel(struct bytes bytes, const struct headers *outer, enum tunnel_kind kind,
			    struct tunnel_fields *fields)
{
	struct tunnel tunnel;
	struct flow flow;

	if (!tunnel_read(bytes, outer, kind, &tunnel))
		return false;
	read_flow(bytes, outer, &flow);
	*fields = (struct tunnel_fields){
		.kind = kind,
		.name = name_tunnel(bytes, outer, kind),
		.has_id = tunnel.id && bytes_reach(bytes, tunnel.id + sizeof(fields->id)),
		.is_ipv6 = outer->has & HAS_IPV6,
		.id = read_tunnel_id(bytes, tunnel.id, kind),
		.source = { flow.source[0], flow.source[1] },
		.destination = { flow.destination[0], flow.destination[1] }
	};
	return true;
}

/* The caller has set packet->info, apart from what the frame itself says. */
static void parse(const struct frame *frame, struct packet *packet)
{
	parse_headers(
		bytes_of(frame), &packet->headers,
		(struct link){ .length = frame->length,
			       .has = packet->info.has | (frame->has_ethernet ? HAS_ETHERNET : 0),
			       .ethertype = frame->ethertype },
		DEPTH_TRANSPORT);
}

/* Returns false, and leaves the packet as it is, if the tunnel cannot be entered. */
static bool enter(const struct frame *frame, struct packet *packet, enum tunnel_kind kind)
{
	struct headers inner = packet->headers;

	if (!tunnel_enter(bytes_of(frame), &inner, kind))
		return false;
	packet->headers = inner;
	return true;
}

/* Sets every member of the fields. */
static void read_all(struct frame *frame, const struct packet *packet,
		     const struct routing *routing, struct fields *fields)
{
	const struct headers *headers = &packet->headers;
	struct bytes bytes = bytes_of(frame);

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
	struct packet packet = {};

	parse(frame, &packet);
	read_all(frame, &packet, NULL, fields);
}

bool frame_find_tunnel(struct frame *frame, struct tunnel_fields *tunnel, struct fields *inner)
{
	struct bytes bytes = bytes_of(frame);
	struct packet packet = {};
	enum tunnel_kind kind;
	bool is_found;

	parse(frame, &packet);
	/* An IP section does not say how long its frame was. */
	if (frame->length == FRAME_LENGTH_UNKNOWN && !(packet.headers.has & LENGTH_DOUBTS))
		packet.headers.length = packet.headers.ip_end;
	kind = tunnel_kind_of(bytes, &packet.headers, &(struct tunnel_ports){});
	is_found = kind && describe_tunnel(bytes, &packet.headers, kind, tunnel);
	for (kind = TUNNEL_VXLAN; !is_found && packet.headers.has & HAS_UDP && kind <= TUNNEL_GTPU;
	     kind++)
		is_found = describe_tunnel(bytes, &packet.headers, kind, tunnel);
	*inner = (struct fields){};
	if (is_found && enter(frame, &packet, tunnel->kind))
		read_all(frame, &packet, NULL, inner);
	return is_found;
}

void frame_parse_sample(struct frame *frame, const struct packet_info *info,
			const struct routing *routing, struct section_spec spec,
			struct sample *sample)
{
	struct section_place place;
	struct packet packet;

	packet.info = *info;
	parse(frame, &packet);
	if (!info->tunnel ||
	    !describe_tunnel(bytes_of(frame), &packet.headers, info->tunnel, &sample->tunnel) ||
	    !enter(frame, &packet, info->tunnel))
		sample->tunnel.kind = TUNNEL_NONE;
	read_all(frame, &packet, routing, &sample->fields);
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
