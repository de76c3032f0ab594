// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A Packet Report, or a flow record, as a line of text. */
#include <inttypes.h>
#include <stdarg.h>

#include "base/text.h"
#include "ipfix/wire.h"
#include "print/print.h"
#include "selection/notation.h"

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

static void put_endpoint(const struct view *view, bool is_source)
{
	const struct fields *fields = &view->fields;
	char text[INET6_ADDRSTRLEN] = "?";
	bool ipv6 = fields->has & HAS_IPV6;

	if (view->tells & (is_source ? TELLS_SOURCE : TELLS_DESTINATION))
		view_address(is_source ? fields->source : fields->destination, ipv6, text);
	/* Many exporters write 0 for the ports of a packet that has none. */
	if (view->tells & (is_source ? TELLS_SOURCE_PORT : TELLS_DESTINATION_PORT) &&
	    (fields->source_port || fields->destination_port))
		put(ipv6 ? "[%s]:%u" : "%s:%u", text,
		    is_source ? fields->source_port : fields->destination_port);
	else
		put("%s", text);
}

static void put_ip(const struct view *view)
{
	const struct fields *fields = &view->fields;
	const char *protocol = notation_protocol_name(fields->protocol);

	if (protocol)
		put("%s", protocol);
	else if (view->tells & TELLS_PROTOCOL)
		put("proto %u", fields->protocol);
	put_endpoint(view, true);
	put(">");
	put_endpoint(view, false);
	if (fields->tcp_flags & 0xff) {
		put("flags ");
		for (int bit = 0; bit < 8; bit++)
			if (fields->tcp_flags >> bit & 1)
				putchar("FSRPAUEC"[bit]);
	}
	if (fields->protocol != (fields->has & HAS_IPV6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		return;
	if (view->tells & TELLS_ICMP_TYPE)
		put("type %u", fields->icmp >> 8);
	if (view->tells & TELLS_ICMP_CODE)
		put("code %u", fields->icmp & 0xff);
}

static void put_mac(uint64_t mac, bool is_known)
{
	put("%s", is_known ? "" : "?");
	for (int shift = 40; is_known && shift >= 0; shift -= 8)
		printf("%02x%s", (uint8_t)(mac >> shift), shift ? ":" : "");
}

static void put_link(const struct view *view)
{
	const struct fields *fields = &view->fields;

	if (fields->has & HAS_MACS) {
		put("ether");
		put_mac(fields->source_mac, view->tells & TELLS_SOURCE_MAC);
		put(">");
		put_mac(fields->destination_mac, view->tells & TELLS_DESTINATION_MAC);
	}
	if (fields->ethertype)
		put("type 0x%04x", fields->ethertype);
}

static void put_packet(const struct view *view, const struct record *report)
{
	if (view->fields.has & HAS_IP)
		put_ip(view);
	else
		put_link(view);
	if (view->packets > 1)
		printf(" packets %" PRIu64, view->packets);
	if (view->octets)
		printf(" len %" PRIu64, view->octets);
	if (view->forwarding_status >> 6 == STATUS_DROPPED) {
		char reason[64];

		text_escape(reason, sizeof(reason), (const char *)view->reason.value,
			    view->reason.length);
		printf(" dropped%s%s", *reason ? " " : "", reason);
	}
	for (struct field field = {}; view->has_digest && record_next_field(report, &field);)
		if (field.element == IE_DIGEST_HASH_VALUE && field.length <= 8)
			printf(" digest 0x%08" PRIx64, wire_get(field.value, field.length));
	putchar('\n');
}

void print_text(const struct printer *printer, const struct origin *origin,
		const struct record *report)
{
	char time[TIME_TEXT_SIZE], label[LABEL_SIZE];
	struct view view;
	uint64_t ifindex;

	view_read(&view, report, false);
	ifindex = view.direction ? view.egress : view.ingress;
	line_is_empty = !(view.tells & TELLS_TIME);
	if (view.tells & TELLS_TIME) {
		print_time(view.time_ns, 6, time);
		fputs(time, stdout);
	}
	if (printer->with_origin)
		put("%s", origin->name);
	if (view.has_direction && ifindex)
		put("%s", knowledge_interface(&printer->knowledge, origin, ifindex, label));
	if (view.has_direction)
		put("%s", view.direction ? "out" : "in");
	if (view.sequence_id)
		put("seq %" PRIu64, view.sequence_id);
	if (view.interval)
		put("1/%" PRIu64, view.interval);
	if (view.fields.has || view.fields.ethertype) {
		put_packet(&view, report);
		return;
	}
	/* It tells of no packet that could be named, so all that it has is shown. */
	put("%s", "");
	print_json(NULL, report);
}
