// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A Packet Report as a line of text. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <netinet/if_ether.h>

#include "base/text.h"
#include "ipfix/wire.h"
#include "report/print.h"
#include "selection/engine.h"
#include "selection/notation.h"

/* What a line shows. The packet's fields come from the report's own, or else from its section. */
struct line {
	uint64_t time_ns, sequence_id, interval, ingress, egress, direction;
	bool has_direction;
	struct fields fields;
	struct field section;
};

static void read_address(const struct field *field, __u64 address[2], __u32 *has)
{
	bool ipv6 = field->length == 16;

	*has |= HAS_IP | (ipv6 ? HAS_IPV6 : HAS_IPV4);
	address[0] = ipv6 ? wire_get(field->value, 8) : 0;
	address[1] = ipv6 ? wire_get(field->value + 8, 8) : wire_get(field->value, 4);
}

static void read_field(struct line *line, const struct field *field)
{
	uint64_t number = field->length <= 8 ? wire_get(field->value, field->length) : 0;
	struct fields *fields = &line->fields;

	/* clang-format off */
	switch (field->element) {
	case IE_OBSERVATION_TIME_MICROSECONDS: line->time_ns = wire_to_nanoseconds(number); break;
	case IE_SELECTION_SEQUENCE_ID: line->sequence_id = number; break;
	case IE_SAMPLING_INTERVAL: line->interval = number; break;
	case IE_INGRESS_INTERFACE: line->ingress = number; break;
	case IE_EGRESS_INTERFACE: line->egress = number; break;
	case IE_FLOW_DIRECTION: line->direction = number; line->has_direction = true; break;
	case IE_SOURCE_IPV4_ADDRESS:
	case IE_SOURCE_IPV6_ADDRESS: read_address(field, fields->source, &fields->has); break;
	case IE_DESTINATION_IPV4_ADDRESS:
	case IE_DESTINATION_IPV6_ADDRESS: read_address(field, fields->destination, &fields->has); break;
	case IE_OCTET_DELTA_COUNT: fields->ip_length = number; break;
	case IE_LAYER2_OCTET_DELTA_COUNT: fields->frame_length = number; break;
	case IE_PROTOCOL_IDENTIFIER: fields->protocol = number; break;
	case IE_SOURCE_TRANSPORT_PORT: fields->source_port = number; break;
	case IE_DESTINATION_TRANSPORT_PORT: fields->destination_port = number; break;
	case IE_TCP_CONTROL_BITS: fields->tcp_flags = number; break;
	case IE_ICMP_TYPE_CODE_IPV4:
	case IE_ICMP_TYPE_CODE_IPV6: fields->icmp = number; break;
	case IE_SOURCE_MAC_ADDRESS: fields->source_mac = number; fields->has |= HAS_MACS; break;
	case IE_DESTINATION_MAC_ADDRESS: fields->destination_mac = number; break;
	case IE_ETHERNET_TYPE: fields->ethertype = number; break;
	case IE_DATA_LINK_FRAME_SECTION:
	case IE_IP_HEADER_PACKET_SECTION:
	case IE_MPLS_LABEL_STACK_SECTION: line->section = *field; break;
	default: break;
	}
	/* clang-format on */
}

static void parse_section(struct line *line)
{
	const struct field *section = &line->section;
	struct frame frame = {
		.data = section->value,
		.captured = section->length,
		.length = section->length,
		.has_ethernet = section->element == IE_DATA_LINK_FRAME_SECTION,
		.ethertype = ETH_P_MPLS_UC,
	};

	if (section->element == IE_IP_HEADER_PACKET_SECTION)
		frame.ethertype = section->value[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
	engine_parse(&frame, &line->fields);
	line->fields.frame_length = 0; /* A section does not tell it. */
}

static void put_endpoint(FILE *file, const struct fields *fields, const __u64 address[2],
			 uint16_t port)
{
	bool ipv6 = fields->has & HAS_IPV6;
	char text[INET6_ADDRSTRLEN];
	uint8_t bytes[16];

	wire_put(wire_put(bytes, address[0], 8), address[1], 8);
	inet_ntop(ipv6 ? AF_INET6 : AF_INET, ipv6 ? bytes : bytes + 12, text, sizeof(text));
	if (fields->source_port || fields->destination_port)
		fprintf(file, ipv6 ? " [%s]:%u" : " %s:%u", text, port);
	else
		fprintf(file, " %s", text);
}

static void put_ip(FILE *file, const struct fields *fields)
{
	const char *protocol = notation_protocol_name(fields->protocol);

	if (protocol)
		fprintf(file, " %s", protocol);
	else
		fprintf(file, " proto %u", fields->protocol);
	put_endpoint(file, fields, fields->source, fields->source_port);
	fputs(" >", file);
	put_endpoint(file, fields, fields->destination, fields->destination_port);
	if (fields->tcp_flags & 0xff) {
		fputs(" flags ", file);
		for (int bit = 0; bit < 8; bit++)
			if (fields->tcp_flags >> bit & 1)
				fputc("FSRPAUEC"[bit], file);
	}
	if (fields->protocol == (fields->has & HAS_IPV6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		fprintf(file, " type %u code %u", fields->icmp >> 8, fields->icmp & 0xff);
	fprintf(file, " len %u", fields->ip_length);
}

static void put_mac(FILE *file, const char *before, uint64_t mac)
{
	for (int shift = 40; shift >= 0; shift -= 8)
		fprintf(file, "%s%02x", shift == 40 ? before : ":", (uint8_t)(mac >> shift));
}

static void put_link(FILE *file, const struct fields *fields)
{
	if (fields->has & HAS_MACS) {
		put_mac(file, " ether ", fields->source_mac);
		put_mac(file, " > ", fields->destination_mac);
	}
	if (fields->ethertype)
		fprintf(file, " type 0x%04x", fields->ethertype);
	if (fields->frame_length)
		fprintf(file, " len %u", fields->frame_length);
}

static void put_place(FILE *file, const struct line *line, const struct print_memory *memory)
{
	uint64_t ifindex = line->direction ? line->egress : line->ingress;

	if (!line->has_direction)
		return;
	if (memory->interfaces[ifindex % KNOWN_INTERFACES].ifindex == ifindex)
		fprintf(file, " %s", memory->interfaces[ifindex % KNOWN_INTERFACES].name);
	else
		fprintf(file, " if%" PRIu64, ifindex);
	fputs(line->direction ? " out" : " in", file);
}

static void remember_interface(const struct record *record, struct print_memory *memory)
{
	struct field field = {};
	uint32_t ifindex = 0;

	while (record_next_field(record, &field)) {
		__auto_type known = &memory->interfaces[ifindex % KNOWN_INTERFACES];

		if (field.element == IE_INGRESS_INTERFACE)
			ifindex = wire_get(field.value, field.length);
		if (field.element == IE_INTERFACE_NAME) {
			known->ifindex = ifindex;
			text_escape(known->name, sizeof(known->name), (const char *)field.value,
				    field.length);
		}
	}
}

void print_text(FILE *file, const struct record *record, struct print_memory *memory)
{
	char time[TIME_TEXT_SIZE];
	struct field field = {};
	struct line line = {};

	if (!record_is_report(record)) {
		remember_interface(record, memory);
		return;
	}
	while (record_next_field(record, &field))
		read_field(&line, &field);
	if (!line.fields.has && !line.fields.frame_length && line.section.length)
		parse_section(&line);

	fputs(print_time(line.time_ns, 6, time), file);
	put_place(file, &line, memory);
	fprintf(file, " seq %" PRIu64, line.sequence_id);
	if (line.interval)
		fprintf(file, " 1/%" PRIu64, line.interval);
	if (line.fields.has & HAS_IP)
		put_ip(file, &line.fields);
	else
		put_link(file, &line.fields);
	for (field = (struct field){}; record_next_field(record, &field);)
		if (field.element == IE_DIGEST_HASH_VALUE)
			fprintf(file, " digest 0x%08" PRIx64, wire_get(field.value, field.length));
	fputc('\n', file);
}
