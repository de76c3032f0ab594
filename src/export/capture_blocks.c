// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/capture_blocks.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "base/value.h"
#include "selection/drop_reason.h"

#define PCAP_NANOSECOND_MAGIC 0xa1b23c4d
#define PCAPNG_BYTE_ORDER_MAGIC 0x1a2b3c4d
#define NANOSECOND_DIGITS 9

enum { BLOCK_SECTION = 0x0a0d0d0a, BLOCK_INTERFACE = 1, BLOCK_PACKET = 6 };
enum { OPTION_END, OPTION_COMMENT };
enum { SECTION_APPLICATION = 4, INTERFACE_NAME = 2, INTERFACE_RESOLUTION = 9, PACKET_FLAGS = 2 };
enum { FLAG_INBOUND = 1, FLAG_OUTBOUND };

static uint8_t *put_word(uint8_t *to, uint32_t word)
{
	return mempcpy(to, &word, sizeof(word));
}

static uint8_t *put_halves(uint8_t *to, uint16_t first, uint16_t second)
{
	return mempcpy(to, (uint16_t[]){ first, second }, 2 * sizeof(first));
}

uint8_t *pcap_put_header(uint8_t *to, uint16_t link_type)
{
	to = put_halves(put_word(to, PCAP_NANOSECOND_MAGIC), 2, 4);
	return put_word(put_word(put_word(put_word(to, 0), 0), MAX_WRITE_SNAPLEN), link_type);
}

uint8_t *pcap_put_record_head(uint8_t *to, const struct captured_packet *packet)
{
	to = put_word(put_word(to, packet->time_ns / SECOND), packet->time_ns % SECOND);
	return put_word(put_word(to, packet->captured), packet->length);
}

static uint8_t *put_padded(uint8_t *to, const void *bytes, size_t length)
{
	put_word(to + length / 4 * 4, 0);
	memcpy(to, bytes, length);
	return to + (length + 3) / 4 * 4;
}

static uint8_t *put_option(uint8_t *to, uint16_t code, const void *value, size_t length)
{
	return put_padded(put_halves(to, code, length), value, length);
}

static uint8_t *put_text(uint8_t *to, uint16_t code, const char *text)
{
	return *text ? put_option(to, code, text, strlen(text)) : to;
}

static uint8_t *begin_block(uint8_t *block, uint32_t type)
{
	return put_word(put_word(block, type), 0);
}

/* Ends the options. A block has its length at both ends. */
static uint8_t *end_block(uint8_t *block, uint8_t *to)
{
	uint32_t length;

	to = put_halves(to, OPTION_END, 0);
	length = to - block + sizeof(length);
	put_word(block + sizeof(length), length);
	return put_word(to, length);
}

uint8_t *pcapng_put_section(uint8_t *block, const char *comment)
{
	uint8_t *to = put_halves(
		put_word(begin_block(block, BLOCK_SECTION), PCAPNG_BYTE_ORDER_MAGIC), 1, 0);

	to = put_word(put_word(to, UINT32_MAX),
		      UINT32_MAX); /* The section's length is not known. */
	return end_block(block, put_text(put_text(to, OPTION_COMMENT, comment), SECTION_APPLICATION,
					 "psamp " VERSION));
}

uint8_t *pcapng_put_interface(uint8_t *block, const struct captured_packet *packet)
{
	uint8_t *to =
		put_word(put_halves(begin_block(block, BLOCK_INTERFACE), packet->link_type, 0),
			 MAX_WRITE_SNAPLEN);
	char name[ESCAPED_SIZE(IF_NAMESIZE)];

	text_escape(name, sizeof(name), packet->interface, strlen(packet->interface));
	to = put_text(to, INTERFACE_NAME, name);
	return end_block(block,
			 put_option(to, INTERFACE_RESOLUTION, &(uint8_t){ NANOSECOND_DIGITS }, 1));
}

uint8_t *pcapng_put_packet(uint8_t *block, uint32_t interface, const struct captured_packet *packet,
			   const uint8_t *bytes)
{
	uint32_t flags = packet->is_outgoing ? FLAG_OUTBOUND : FLAG_INBOUND;
	uint8_t *to = put_word(begin_block(block, BLOCK_PACKET), interface);
	char comment[128];

	to = put_word(put_word(to, packet->time_ns >> 32), packet->time_ns);
	to = put_padded(put_word(put_word(to, packet->captured), packet->length), bytes,
			packet->captured);
	if (packet->has_direction)
		to = put_option(to, PACKET_FLAGS, &flags, sizeof(flags));
	snprintf(comment, sizeof(comment), "sampling rate 1/%.10g%s%s", 1 / packet->probability,
		 packet->is_dropped ? ", dropped " : "",
		 packet->is_dropped ? drop_reason_name(packet->drop) : "");
	return end_block(block, put_text(to, OPTION_COMMENT, comment));
}
