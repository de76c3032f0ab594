// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "print/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "base/bytes.h"
#include "base/text.h"
#include "decode/label.h"
#include "ipfix/element.h"
#include "print/json.h"
#include "selection/notation.h"
#include "selection/tunnels.h"

#define STATUS_DROPPED 2

static bool line_is_empty;

/* Prints a word of the line, after a space unless it is the first. */
PRINTF(1, 2) static void put(const char *format, ...)
{
	va_list list;

	if (!line_is_empty)
		putchar(' ');
	line_is_empty = false;
	va_start(list, format);
	vprintf(format, list);
	va_end(list);
}

static void put_endpoint(const struct interpretations *interpretations,
			 const struct decoded_report *decoded, bool is_source)
{
	const struct fields *fields = &decoded->fields;
	bool ipv6 = fields->has & HAS_IPV6;
	char label[LABEL_SIZE];
	const char *text = decoded->present & (is_source ? PRESENT_SOURCE : PRESENT_DESTINATION)
				   ? label_address(interpretations,
						   is_source ? fields->source : fields->destination,
						   ipv6, report_time(decoded), label)
				   : "?";

	/* Many exporters write 0 for the ports of a packet that has none. */
	if (decoded->present & (is_source ? PRESENT_SOURCE_PORT : PRESENT_DESTINATION_PORT) &&
	    (fields->source_port || fields->destination_port))
		put(strchr(text, ':') ? "[%s]:%u" : "%s:%u", text,
		    is_source ? fields->source_port : fields->destination_port);
	else
		put("%s", text);
}

static void put_ip(const struct interpretations *interpretations,
		   const struct decoded_report *decoded)
{
	const struct fields *fields = &decoded->fields;
	const char *protocol = notation_protocol_name(fields->protocol);

	if (protocol)
		put("%s", protocol);
	else if (decoded->present & PRESENT_PROTOCOL)
		put("proto %u", fields->protocol);
	put_endpoint(interpretations, decoded, true);
	put(">");
	put_endpoint(interpretations, decoded, false);
	if (fields->tcp_flags & 0xff) {
		put("flags ");
		for (int bit = 0; bit < 8; bit++)
			if (fields->tcp_flags >> bit & 1)
				putchar("FSRPAUEC"[bit]);
	}
	if (fields->protocol != (fields->has & HAS_IPV6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		return;
	if (decoded->present & PRESENT_ICMP_TYPE)
		put("type %u", fields->icmp >> 8);
	if (decoded->present & PRESENT_ICMP_CODE)
		put("code %u", fields->icmp & 0xff);
}

static void put_mac(uint64_t mac, bool is_known)
{
	put("%s", is_known ? "" : "?");
	for (int shift = 40; is_known && shift >= 0; shift -= 8)
		printf("%02x%s", (uint8_t)(mac >> shift), shift ? ":" : "");
}

static void put_link(const struct decoded_report *decoded)
{
	const struct fields *fields = &decoded->fields;

	if (fields->has & HAS_MACS) {
		put("ether");
		put_mac(fields->source_mac, decoded->present & PRESENT_SOURCE_MAC);
		put(">");
		put_mac(fields->destination_mac, decoded->present & PRESENT_DESTINATION_MAC);
	}
	if (fields->ethertype)
		put("type 0x%04x", fields->ethertype);
}

static void put_tunnel(const struct interpretations *interpretations,
		       const struct tunnel_fields *tunnel, uint64_t time_ns)
{
	char source[LABEL_SIZE], destination[LABEL_SIZE];

	label_address(interpretations, tunnel->source, tunnel->is_ipv6, time_ns, source);
	label_address(interpretations, tunnel->destination, tunnel->is_ipv6, time_ns, destination);
	put("%s", tunnel->name);
	if (tunnel->has_id)
		put("%s %u", tunnel_id_name(tunnel->kind), tunnel->id);
	put("%s > %s:", source, destination);
}

static void put_packet(const struct interpretations *interpretations,
		       const struct decoded_report *decoded, const struct record *report)
{
	if (decoded->fields.has & HAS_IP)
		put_ip(interpretations, decoded);
	else
		put_link(decoded);
	if (decoded->packets > 1)
		printf(" packets %" PRIu64, decoded->packets);
	if (decoded->octets)
		printf(" len %" PRIu64, decoded->octets);
	if (decoded->forwarding_status >> 6 == STATUS_DROPPED) {
		char reason[64];

		text_escape(reason, sizeof(reason), (const char *)decoded->reason.value,
			    decoded->reason.length);
		printf(" dropped%s%s", *reason ? " " : "", reason);
	}
	for (struct field field = {}; decoded->has_digest && record_next_field(report, &field);)
		if (field.element == IE_DIGEST_HASH_VALUE && field.length <= 8)
			printf(" digest 0x%08" PRIx64, get_be(field.value, field.length));
	putchar('\n');
}

void print_text(const struct interpretations *interpretations, bool with_origin,
		const struct origin *origin, const struct record *report,
		const struct tunnel_fields *tunnel)
{
	char time[TIME_TEXT_SIZE], label[LABEL_SIZE];
	struct decoded_report decoded;
	uint64_t ifindex;

	report_decode(&decoded, report, false);
	if (!tunnel)
		report_find_tunnel(&decoded);
	tunnel = tunnel ?: &decoded.tunnel;
	ifindex = decoded.direction ? decoded.egress : decoded.ingress;
	line_is_empty = !(decoded.present & PRESENT_TIME);
	if (decoded.present & PRESENT_TIME) {
		print_time(decoded.time_ns, 6, time);
		fputs(time, stdout);
	}
	if (with_origin)
		put("%s", label_origin(interpretations, origin, label));
	if (decoded.has_direction && ifindex)
		put("%s", label_interface(interpretations, origin, ifindex, label));
	if (decoded.has_direction)
		put("%s", decoded.direction ? "out" : "in");
	if (decoded.sequence_id)
		put("seq %" PRIu64, decoded.sequence_id);
	if (decoded.interval)
		put("1/%" PRIu64, decoded.interval);
	if (tunnel->kind)
		put_tunnel(interpretations, tunnel, report_time(&decoded));
	if (decoded.fields.has || decoded.fields.ethertype) {
		put_packet(interpretations, &decoded, report);
		return;
	}
	/*
	 * The record has no header fields to describe a packet with, so all of it is shown as JSON.
	 */
	put("%s", "");
	print_json(interpretations, NULL, report);
}
