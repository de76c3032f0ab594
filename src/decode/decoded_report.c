// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "decode/decoded_report.h"

#include <linux/if_ether.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "base/value.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"
#include "selection/frame.h"

bool field_decode_time(const struct field *field, uint64_t *unix_ns)
{
	const struct element *element = element_get(field->element);
	uint64_t number = field->length <= 8 ? get_be(field->value, field->length) : 0;

	if (!element || field->length != element_length(field->element))
		return false;
	switch (element->type) {
	case TYPE_DATE_TIME_SECONDS:
		*unix_ns = number * SECOND;
		return true;
	case TYPE_DATE_TIME_MILLISECONDS:
		return !__builtin_mul_overflow(number, MILLISECOND, unix_ns);
	case TYPE_DATE_TIME_MICROSECONDS:
		/*
		 * Other exporters round the NTP fraction down, to just below the microsecond that
		 * they mean, so this rounds to the nearest one.
		 */
		*unix_ns = (decode_nanoseconds(number & ~NTP_BELOW_MICROSECOND) + MICROSECOND / 2) /
			   MICROSECOND * MICROSECOND;
		return number; /* In NTP's format, 0 means that the time is unknown. */
	case TYPE_DATE_TIME_NANOSECONDS:
		*unix_ns = decode_nanoseconds(number);
		return number;
	default:
		return false;
	}
}

/*
 * Some templates have both an IPv4 and an IPv6 address, with zeros in the one that does not apply.
 * A zero address therefore never replaces an address or a family that is already known.
 */
static void read_address(const struct field *field, __u64 address[2], __u32 *has)
{
	bool ipv6 = field->length == 16;
	uint64_t high = ipv6 ? get_be(field->value, 8) : 0;
	uint64_t low = get_be(field->value + (ipv6 ? 8 : 0), MIN(field->length, 8));

	if (field->length != element_length(field->element) || address[0] || address[1] ||
	    (*has & HAS_IP && !high && !low))
		return;
	*has = (*has & ~(HAS_IPV4 | HAS_IPV6)) | HAS_IP | (ipv6 ? HAS_IPV6 : HAS_IPV4);
	address[0] = high;
	address[1] = low;
}

static unsigned int present_bits_of(uint16_t element)
{
	static const uint16_t present[] = {
		[IE_OCTET_DELTA_COUNT] = PRESENT_OCTETS,
		[IE_OCTET_TOTAL_COUNT] = PRESENT_OCTETS,
		[IE_PACKET_DELTA_COUNT] = PRESENT_PACKETS,
		[IE_PACKET_TOTAL_COUNT] = PRESENT_PACKETS,
		[IE_SOURCE_IPV4_ADDRESS] = PRESENT_SOURCE,
		[IE_SOURCE_IPV6_ADDRESS] = PRESENT_SOURCE,
		[IE_DESTINATION_IPV4_ADDRESS] = PRESENT_DESTINATION,
		[IE_DESTINATION_IPV6_ADDRESS] = PRESENT_DESTINATION,
		[IE_PROTOCOL_IDENTIFIER] = PRESENT_PROTOCOL,
		[IE_SOURCE_TRANSPORT_PORT] = PRESENT_SOURCE_PORT,
		[IE_DESTINATION_TRANSPORT_PORT] = PRESENT_DESTINATION_PORT,
		[IE_ICMP_TYPE_CODE_IPV4] = PRESENT_ICMP_TYPE | PRESENT_ICMP_CODE,
		[IE_ICMP_TYPE_CODE_IPV6] = PRESENT_ICMP_TYPE | PRESENT_ICMP_CODE,
		[IE_ICMP_TYPE_IPV4] = PRESENT_ICMP_TYPE,
		[IE_ICMP_TYPE_IPV6] = PRESENT_ICMP_TYPE,
		[IE_ICMP_CODE_IPV4] = PRESENT_ICMP_CODE,
		[IE_ICMP_CODE_IPV6] = PRESENT_ICMP_CODE,
		[IE_SOURCE_MAC_ADDRESS] = PRESENT_SOURCE_MAC,
		[IE_DESTINATION_MAC_ADDRESS] = PRESENT_DESTINATION_MAC,
	};

	return element < ARRAY_SIZE(present) ? present[element] : 0;
}

static void read_packet_field(struct decoded_report *decoded, const struct field *field,
			      uint64_t number)
{
	struct fields *fields = &decoded->fields;

	decoded->present |= present_bits_of(field->element);
	/* clang-format off */
	switch (field->element) {
	case IE_SOURCE_IPV4_ADDRESS:
	case IE_SOURCE_IPV6_ADDRESS: read_address(field, fields->source, &fields->has); break;
	case IE_DESTINATION_IPV4_ADDRESS:
	case IE_DESTINATION_IPV6_ADDRESS: read_address(field, fields->destination, &fields->has); break;
	case IE_OCTET_DELTA_COUNT:
	case IE_OCTET_TOTAL_COUNT:
	case IE_TOTAL_LENGTH_IPV4:
	case IE_IP_TOTAL_LENGTH: decoded->octets = decoded->octets ?: number; break;
	case IE_PACKET_DELTA_COUNT:
	case IE_PACKET_TOTAL_COUNT: decoded->packets = decoded->packets ?: number; break;
	case IE_DATA_LINK_FRAME_SIZE:
	case IE_LAYER2_OCTET_DELTA_COUNT: decoded->frame_length = MAX(decoded->frame_length, number); break;
	case IE_PROTOCOL_IDENTIFIER: fields->protocol = number; break;
	case IE_IP_TTL: fields->ttl = number; decoded->has_ttl = true; break;
	case IE_SOURCE_TRANSPORT_PORT: fields->source_port = number; break;
	case IE_DESTINATION_TRANSPORT_PORT: fields->destination_port = number; break;
	case IE_TCP_CONTROL_BITS: fields->tcp_flags = number; break;
	case IE_ICMP_TYPE_CODE_IPV4:
	case IE_ICMP_TYPE_CODE_IPV6: fields->icmp |= number; break;
	case IE_ICMP_TYPE_IPV4:
	case IE_ICMP_TYPE_IPV6: fields->icmp |= (uint8_t)number << 8; break;
	case IE_ICMP_CODE_IPV4:
	case IE_ICMP_CODE_IPV6: fields->icmp |= (uint8_t)number; break;
	case IE_SOURCE_MAC_ADDRESS: fields->source_mac = number; fields->has |= HAS_MACS; break;
	case IE_DESTINATION_MAC_ADDRESS: fields->destination_mac = number; fields->has |= HAS_MACS; break;
	case IE_ETHERNET_TYPE: fields->ethertype = number; break;
	case IE_DATA_LINK_FRAME_SECTION:
	case IE_IP_HEADER_PACKET_SECTION:
	case IE_MPLS_LABEL_STACK_SECTION:
	case IE_MPLS_PAYLOAD_PACKET_SECTION: decoded->section = *field; break;
	default: break;
	}
	/* clang-format on */
}

/*
 * Ranks the time elements, so that the best of several is used. An observation time ranks above a
 * flow's start or end, and a finer resolution above a coarser one. Returns 0 for other elements.
 */
static int rank_of_time(uint16_t element)
{
	if (element >= IE_OBSERVATION_TIME_SECONDS && element <= IE_OBSERVATION_TIME_NANOSECONDS)
		return 8 + element - IE_OBSERVATION_TIME_SECONDS;
	if (element >= IE_FLOW_START_SECONDS && element <= IE_FLOW_END_NANOSECONDS)
		return 1 + (element - IE_FLOW_START_SECONDS) / 2;
	return 0;
}

static void read_fields(struct decoded_report *decoded, const struct record *record)
{
	uint64_t exported = UINT64_MAX, time_ns = 0;
	struct field field = {};
	int best_time = 0;

	while (record_next_field(record, &field)) {
		uint64_t number = field.length <= 8 ? get_be(field.value, field.length) : 0;

		/* clang-format off */
		switch (field.element) {
		case IE_SELECTION_SEQUENCE_ID: decoded->sequence_id = number; break;
		case IE_SELECTOR_ID:
		case IE_SAMPLER_ID: decoded->selector_id = number; break;
		case IE_SAMPLING_INTERVAL: decoded->interval = number; break;
		case IE_SAMPLING_PROBABILITY: decoded->probability = field.length <= 8 ? get_float(field.value, field.length) : 0; break;
		case IE_INGRESS_INTERFACE: decoded->ingress = number; break;
		case IE_EGRESS_INTERFACE: decoded->egress = number; break;
		case IE_FLOW_DIRECTION: decoded->direction = number == 1; decoded->has_direction = true; break;
		case IE_FORWARDING_STATUS: decoded->forwarding_status = number; break;
		case IE_INFORMATION_ELEMENT_DESCRIPTION: decoded->reason = field; break;
		case IE_SECTION_EXPORTED_OCTETS: exported = number; break;
		case IE_DIGEST_HASH_VALUE: decoded->digest = decoded->has_digest ? decoded->digest : number; decoded->has_digest = true; break;
		default: read_packet_field(decoded, &field, number);
		}
		/* clang-format on */
		/* A time of 0 is used only if the record has no other. */
		if (rank_of_time(field.element) > best_time &&
		    field_decode_time(&field, &time_ns) && (time_ns || !best_time)) {
			best_time = time_ns ? rank_of_time(field.element) : 0;
			decoded->time_ns = time_ns;
			decoded->present |= PRESENT_TIME;
		}
	}
	decoded->section.length = MIN(decoded->section.length, exported);
}

static struct frame frame_of_section(const struct decoded_report *decoded)
{
	const struct field *section = &decoded->section;
	struct frame frame = {
		.data = section->value,
		.captured = section->length,
		.length = FRAME_LENGTH_UNKNOWN,
		.has_ethernet = section->element == IE_DATA_LINK_FRAME_SECTION,
		.ethertype = ETH_P_MPLS_UC,
	};

	if (frame.has_ethernet && decoded->frame_length)
		frame.length =
			MAX(section->length, MIN(decoded->frame_length, FRAME_LENGTH_UNKNOWN));
	if (section->element == IE_IP_HEADER_PACKET_SECTION)
		frame.ethertype = section->value[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
	if (section->element == IE_MPLS_PAYLOAD_PACKET_SECTION)
		frame.ethertype = frame_guess_ethertype(&frame);
	return frame;
}

void report_parse_section(const struct decoded_report *decoded, struct fields *fields)
{
	struct frame frame = frame_of_section(decoded);

	frame_parse(&frame, fields);
	if (fields->has & HAS_IP && decoded->octets && decoded->packets <= 1)
		fields->ip_length = MIN(decoded->octets, FRAME_LENGTH_UNKNOWN);
	else if (fields->length_source == LENGTH_UNSTATED && frame.length == FRAME_LENGTH_UNKNOWN)
		fields->ip_length = 0;
}

/* Replaces the header fields from the record's elements with those parsed from its section. */
static void take_section(struct decoded_report *decoded, const struct fields *parsed)
{
	decoded->fields = *parsed;
	decoded->present &= PRESENT_TIME | PRESENT_PACKETS | PRESENT_OCTETS;
	decoded->present |=
		(parsed->has & HAS_IP ? PRESENT_SOURCE | PRESENT_DESTINATION | PRESENT_PROTOCOL
				      : 0) |
		(parsed->has & HAS_PORTS ? PRESENT_SOURCE_PORT | PRESENT_DESTINATION_PORT : 0) |
		(parsed->has & HAS_ICMP ? PRESENT_ICMP_TYPE | PRESENT_ICMP_CODE : 0) |
		(parsed->has & HAS_MACS ? PRESENT_SOURCE_MAC | PRESENT_DESTINATION_MAC : 0);
}

/*
 * Returns true if the record's ICMP type and code may be mere placeholders. An exporter with one
 * template for all protocols writes 0 for an ICMP header that is not there.
 */
static bool may_lack_icmp(const struct decoded_report *decoded)
{
	return decoded->present & PRESENT_ICMP_TYPE && !decoded->fields.icmp &&
	       (decoded->fields.protocol == IPPROTO_ICMP ||
		decoded->fields.protocol == IPPROTO_ICMPV6);
}

/* Returns true if the record's own elements describe another packet than these fields do. */
static bool contradicts(const struct decoded_report *decoded, const struct fields *parsed)
{
	const struct fields *own = &decoded->fields;
	unsigned int present = decoded->present;

	return (present & PRESENT_SOURCE &&
		memcmp(own->source, parsed->source, sizeof(own->source)) != 0) ||
	       (present & PRESENT_DESTINATION &&
		memcmp(own->destination, parsed->destination, sizeof(own->destination)) != 0) ||
	       (present & PRESENT_PROTOCOL && own->protocol != parsed->protocol) ||
	       (present & PRESENT_DESTINATION_PORT && parsed->has & HAS_PORTS &&
		own->destination_port != parsed->destination_port) ||
	       (present & PRESENT_SOURCE_MAC && own->source_mac != parsed->source_mac) ||
	       (own->ethertype && own->ethertype != parsed->ethertype);
}

/*
 * A report that was made with --inner describes the inner packet, while its frame section begins
 * with the outer one. This then replaces `parsed` by the inner packet, or by nothing if the section
 * ends too early.
 */
static void look_for_tunnel(struct decoded_report *decoded, struct fields *parsed)
{
	struct frame frame = frame_of_section(decoded);
	struct tunnel_fields tunnel;
	struct fields inner;

	if (!contradicts(decoded, parsed) || !frame_find_tunnel(&frame, &tunnel, &inner) ||
	    (inner.has && contradicts(decoded, &inner)))
		return;
	decoded->tunnel = tunnel;
	*parsed = inner.has & (HAS_PORTS | HAS_ICMP) ||
				  !(decoded->fields.source_port | decoded->fields.icmp)
			  ? inner
			  : (struct fields){};
}

void report_find_tunnel(struct decoded_report *decoded)
{
	struct fields parsed;

	if (!decoded->section.length || decoded->tunnel.kind)
		return;
	report_parse_section(decoded, &parsed);
	look_for_tunnel(decoded, &parsed);
}

void report_decode(struct decoded_report *decoded, const struct record *record, bool deep)
{
	struct fields parsed;

	*decoded = (struct decoded_report){ .export_time_ns = record->export_time * SECOND };
	read_fields(decoded, record);
	decoded->is_flow = decoded->present & (PRESENT_PACKETS | PRESENT_OCTETS) &&
			   !decoded->sequence_id && !decoded->selector_id;
	/* dataLinkFrameSize has 16 bits and saturates, so its maximum is not a real length. */
	if (decoded->frame_length == UINT16_MAX)
		decoded->frame_length = 0;
	if (decoded->section.length &&
	    (deep || !(decoded->fields.has & HAS_IP) || may_lack_icmp(decoded))) {
		report_parse_section(decoded, &parsed);
		look_for_tunnel(decoded, &parsed);
		if (parsed.has & HAS_IP || !decoded->fields.has)
			take_section(decoded, &parsed);
		decoded->has_ttl |= !!(parsed.has & HAS_IP);
	}
	decoded->octets = decoded->octets ?: decoded->fields.ip_length ?: decoded->frame_length;
	decoded->present |= decoded->octets ? PRESENT_OCTETS : 0;
	/*
	 * A Packet Report stands for one packet. A flow record without a packet count may stand for
	 * any number, so its count stays unknown.
	 */
	if (!(decoded->present & PRESENT_PACKETS) &&
	    (decoded->sequence_id || decoded->section.length || !decoded->is_flow)) {
		decoded->packets = 1;
		decoded->present |= PRESENT_PACKETS;
	}
}
