// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/capture_format.h"

#include <linux/if_ether.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/hashmap.h"
#include "base/log.h"
#include "base/text.h"
#include "export/capture_blocks.h"

/* A pcapng file describes an interface again when it has a new name. */
struct interface {
	struct interface_key {
		uint32_t ifindex, link_type;
		char name[IF_NAMESIZE];
	} key;
	uint32_t number;
};

struct capture_export {
	struct format format;
	/* capture_unpack() uses `block`, because an entry may still be waiting in `entry`. */
	uint8_t *entry, *block;
	bool has_warned;
	/* This has the packet of each message in the outbox, at the message's index. */
	LIST(struct captured_packet) unsent;

	/* These describe the present file. */
	bool has_header;
	uint16_t link_type; /* of a pcap file */
	struct hashmap interfaces; /* of a pcapng file */
	uint64_t length;
};

static struct capture_export *capture_of(struct format *format)
{
	return (struct capture_export *)format;
}

static bool is_pcapng(const struct capture_export *capture)
{
	return capture->format.ops == &pcapng_format;
}

/* Adds `block` to the outbox. Returns the element of `unsent` for the message's packet. */
static struct captured_packet *add_message(struct capture_export *capture, const uint8_t *end,
					   const struct entry *report)
{
	capture->unsent.count = capture->format.outbox->messages.count;
	capture->length += end - capture->block;
	outbox_add(capture->format.outbox,
		   (struct message){ .data = capture->block,
				     .length = end - capture->block,
				     .reports = !!report,
				     .octets = report ? report->octets : 0 });
	return list_add(&capture->unsent);
}

static struct entry make_entry(uint8_t *to, const struct captured_packet *packet,
			       const uint8_t *bytes, size_t octets)
{
	memcpy(mempcpy(to, packet, sizeof(*packet)), bytes, packet->captured);
	return (struct entry){ .data = to,
			       .length = sizeof(*packet) + packet->captured,
			       .is_report = true,
			       .octets = octets };
}

static void capture_configure(struct format *format,
			      const struct config *config __attribute__((unused)))
{
	struct capture_export *capture = capture_of(format);

	if (capture->entry)
		return;
	capture->entry = memory_checked(malloc(CAPTURE_BLOCK_BYTES));
	capture->block = memory_checked(malloc(CAPTURE_BLOCK_BYTES));
	capture->interfaces = HASHMAP_OF(struct interface_key);
}

static void capture_report(struct format *format, const struct report *report)
{
	struct capture_export *capture = capture_of(format);
	const struct fields *fields = &report->sample->fields;
	const struct frame *frame = report->frame;
	size_t captured = frame->link.header_length + report->sample->exportable;
	struct captured_packet packet = {
		.time_ns = report->sample->time_ns,
		.probability = composite_probability(report->seq->composite, report->sample),
		.length = frame->link.is_present ? frame->link.length : frame->length,
		.ifindex = report->seq->point.ifindex,
		.drop = fields->drop,
		.link_type = frame_link_type(frame),
		.ethertype = frame->ethertype,
		.has_direction = *report->seq->interface,
		.is_outgoing = report_is_outgoing(report),
		.is_dropped = fields->has & HAS_DROP,
	};
	struct entry entry;

	/* A capture may have more behind the frame, such as a checksum. */
	if (frame->link.is_present && report->sample->exportable == frame->captured)
		captured = frame->link.captured;
	packet.captured = MIN(captured, format->context->write_snaplen);
	memcpy(packet.interface, report->seq->interface, sizeof(packet.interface));
	entry = make_entry(capture->entry, &packet, frame->data - frame->link.header_length,
			   packet_octets(fields));
	format->submit(format->output, &entry);
}

static uint32_t interface_number(struct capture_export *capture,
				 const struct captured_packet *packet)
{
	struct interface_key key = { .ifindex = packet->ifindex, .link_type = packet->link_type };
	struct interface *interface;

	memcpy(key.name, packet->interface, strlen(packet->interface));
	interface = hashmap_find(&capture->interfaces, &key);
	if (!interface) {
		interface = hashmap_add(&capture->interfaces, &key, sizeof(*interface));
		interface->number = capture->interfaces.count - 1;
		add_message(capture, pcapng_put_interface(capture->block, packet), NULL);
	}
	return interface->number;
}

/* libpcap opens a pcapng file only once it has read an interface, so the header includes one. */
static void write_header(struct capture_export *capture, const struct captured_packet *first)
{
	const struct catalog *catalog = capture->format.context->catalog;
	char names[1024] = "Selected by psamp with", comment[ESCAPED_SIZE(sizeof(names))];

	capture->has_header = true;
	capture->link_type = first->link_type;
	if (!is_pcapng(capture)) {
		add_message(capture, pcap_put_header(capture->block, first->link_type), NULL);
		return;
	}
	catalog_append_names(catalog, names, sizeof(names));
	text_escape(comment, sizeof(comment), names, strlen(names));
	add_message(capture, pcapng_put_section(capture->block, comment), NULL);
	interface_number(capture, first);
}

/* Writes the header before any packet has come, for an Ethernet interface if there is one. */
static void write_early_header(struct capture_export *capture, bool even_if_unknown)
{
	const struct report_context *context = capture->format.context;
	struct captured_packet first = { .link_type = LINKTYPE_ETHERNET };
	bool is_known = false;

	for_each(seq, &context->catalog->seqs) {
		/*
		 * A packet may be dropped before it gets its link header. tcpdump reads only one
		 * link type, so at the drop hook a pcapng file waits for its first packet.
		 */
		int link_type =
			seq->retired || (seq->point.hook == HOOK_DROP && is_pcapng(capture))
				? -1
				: context->link_type_of(context->link_context, seq->point.ifindex);

		if (link_type < 0 || (is_known && (first.link_type == LINKTYPE_ETHERNET ||
						   link_type != LINKTYPE_ETHERNET)))
			continue;
		first = (struct captured_packet){ .link_type = link_type,
						  .ifindex = seq->point.ifindex };
		memcpy(first.interface, seq->interface, sizeof(first.interface));
		is_known = true;
	}
	if (!capture->has_header && (is_known || even_if_unknown))
		write_header(capture, &first);
}

static void capture_session_end(struct format *format)
{
	struct capture_export *capture = capture_of(format);

	capture->has_header = false;
	capture->length = 0;
	hashmap_free(&capture->interfaces);
	capture->interfaces = HASHMAP_OF(struct interface_key);
}

/* If a pcapng file has lost the description of an interface, it goes on in a new section. */
static void capture_session_start(struct format *format, bool repeat)
{
	if (repeat)
		capture_session_end(format);
	write_early_header(capture_of(format), false);
}

/* The last statistics come before a file is closed, which so is valid even without a packet. */
static void capture_export_stats(struct format *format,
				 const struct export_stats *stats __attribute__((unused)))
{
	write_early_header(capture_of(format), true);
}

/*
 * Returns the end of a packet's record in a pcap file, or NULL if the file's link type cannot hold
 * the packet. Raw IP gets an Ethernet header with addresses of zeros, or Ethernet loses its own,
 * and `packet` is changed to say so.
 */
static uint8_t *put_record(struct capture_export *capture, struct captured_packet *packet,
			   const uint8_t *bytes)
{
	bool gains = capture->link_type == LINKTYPE_ETHERNET && packet->link_type == LINKTYPE_RAW;
	uint16_t type =
		packet->captured >= ETH_HLEN ? get_be(bytes + ETH_HLEN - ETH_TLEN, ETH_TLEN) : 0;
	bool loses = capture->link_type == LINKTYPE_RAW && packet->link_type == LINKTYPE_ETHERNET &&
		     (type == ETH_P_IP || type == ETH_P_IPV6);
	size_t added = gains ? ETH_HLEN : 0, skipped = loses ? ETH_HLEN : 0;
	uint8_t *to;

	if (capture->link_type != packet->link_type && !capture->has_warned) {
		capture->has_warned = true;
		log_warning(
			"%s: a pcap file has one link type, so packets of another get its link header or are lost; a name that ends in .pcapng keeps them as they are",
			capture->format.transport->url.text);
	}
	if (capture->link_type != packet->link_type && !gains && !loses)
		return NULL;
	packet->link_type = capture->link_type;
	packet->captured = MIN(packet->captured + added - skipped, MAX_WRITE_SNAPLEN);
	packet->length += added - skipped;
	to = pcap_put_record_head(capture->block, packet);
	if (gains)
		put_be((uint8_t *)memset(to, 0, ETH_HLEN) + ETH_HLEN - ETH_TLEN, packet->ethertype,
		       ETH_TLEN);
	return mempcpy(to + added, bytes + skipped, packet->captured - added);
}

static uint64_t capture_pack(struct format *format, const struct entry *entry)
{
	struct capture_export *capture = capture_of(format);
	const uint8_t *bytes = entry->data + sizeof(struct captured_packet), *end;
	struct captured_packet packet;

	memcpy(&packet, entry->data, sizeof(packet));
	if (!capture->has_header)
		write_header(capture, &packet);
	end = is_pcapng(capture)
		      ? pcapng_put_packet(capture->block, interface_number(capture, &packet),
					  &packet, bytes)
		      : put_record(capture, &packet, bytes);
	if (end)
		*add_message(capture, end, entry) = packet;
	else
		format->refuse(format->output, entry);
	return capture->length;
}

static bool capture_unpack(struct format *format, const struct message *message, entry_fn *take)
{
	struct capture_export *capture = capture_of(format);
	struct entry entry = make_entry(
		capture->block, &capture->unsent.items[message - format->outbox->messages.items],
		message->data + (is_pcapng(capture) ? PCAPNG_PACKET_OFFSET : PCAP_PACKET_OFFSET),
		message->octets);

	take(format->output, &entry);
	return true;
}

static void capture_close(struct format *format)
{
	free(capture_of(format)->unsent.items);
	hashmap_free(&capture_of(format)->interfaces);
	free(capture_of(format)->entry);
	free(capture_of(format)->block);
}

#define CAPTURE_FORMAT                                                                      \
	{                                                                                   \
		.size = sizeof(struct capture_export), .configure = capture_configure,      \
		.close = capture_close, .report = capture_report,                           \
		.session_start = capture_session_start, .session_end = capture_session_end, \
		.pack = capture_pack, .unpack = capture_unpack,                             \
		.export_stats = capture_export_stats                                        \
	}

const struct format_ops pcap_format = CAPTURE_FORMAT, pcapng_format = CAPTURE_FORMAT;
