// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A Packet Report, or a flow record, as a line of text. */
#include <inttypes.h>

#include "base/text.h"
#include "ipfix/wire.h"
#include "print/print.h"
#include "selection/notation.h"

#define STATUS_DROPPED 2

static void put_endpoint(const struct fields *fields, const __u64 address[2], uint16_t port)
{
	bool ipv6 = fields->has & HAS_IPV6;
	char text[INET6_ADDRSTRLEN];

	view_address(address, ipv6, text);
	if (fields->source_port || fields->destination_port)
		printf(ipv6 ? " [%s]:%u" : " %s:%u", text, port);
	else
		printf(" %s", text);
}

static void put_ip(const struct fields *fields)
{
	const char *protocol = notation_protocol_name(fields->protocol);

	if (protocol)
		printf(" %s", protocol);
	else
		printf(" proto %u", fields->protocol);
	put_endpoint(fields, fields->source, fields->source_port);
	fputs(" >", stdout);
	put_endpoint(fields, fields->destination, fields->destination_port);
	if (fields->tcp_flags & 0xff) {
		fputs(" flags ", stdout);
		for (int bit = 0; bit < 8; bit++)
			if (fields->tcp_flags >> bit & 1)
				putchar("FSRPAUEC"[bit]);
	}
	if (fields->protocol == (fields->has & HAS_IPV6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP))
		printf(" type %u code %u", fields->icmp >> 8, fields->icmp & 0xff);
}

static void put_mac(const char *before, uint64_t mac)
{
	for (int shift = 40; shift >= 0; shift -= 8)
		printf("%s%02x", shift == 40 ? before : ":", (uint8_t)(mac >> shift));
}

static void put_link(const struct fields *fields)
{
	if (fields->has & HAS_MACS) {
		put_mac(" ether ", fields->source_mac);
		put_mac(" > ", fields->destination_mac);
	}
	if (fields->ethertype)
		printf(" type 0x%04x", fields->ethertype);
}

static void put_packet(const struct view *view, const struct record *report)
{
	if (view->fields.has & HAS_IP)
		put_ip(&view->fields);
	else
		put_link(&view->fields);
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

	view_read(&view, report, false);
	print_time(view.time_ns, 6, time);
	fputs(time, stdout);
	if (printer->with_origin)
		printf(" %s", origin->name);
	if (view.has_direction)
		printf(" %s %s",
		       knowledge_interface(&printer->knowledge, origin,
					   view.direction ? view.egress : view.ingress, label),
		       view.direction ? "out" : "in");
	if (view.sequence_id)
		printf(" seq %" PRIu64, view.sequence_id);
	if (view.interval)
		printf(" 1/%" PRIu64, view.interval);
	if (view.fields.has || view.fields.ethertype) {
		put_packet(&view, report);
		return;
	}
	/* It tells of no packet that could be named, so all that it has is shown. */
	putchar(' ');
	print_json(NULL, report);
}
