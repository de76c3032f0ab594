/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Encodes the headers, blocks and records of pcap and pcapng files. */
#pragma once

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include "abi/ring.h"

/* A buffer of this size holds any block. Each function returns the address behind what it wrote. */
#define CAPTURE_BLOCK_BYTES (MAX_WRITE_SNAPLEN + 1024)

/* These are the offsets of a packet's bytes in its record or block. */
#define PCAP_PACKET_OFFSET 16
#define PCAPNG_PACKET_OFFSET 28

/* What a capture file says about a packet, besides its bytes. */
struct captured_packet {
	uint64_t time_ns;
	double probability;
	uint32_t length, captured;
	uint32_t ifindex, drop; /* `drop` is as in struct fields. */
	uint16_t link_type, ethertype;
	bool has_direction, is_outgoing, is_dropped;
	char interface[IF_NAMESIZE];
};

uint8_t *pcap_put_header(uint8_t *to, uint16_t link_type);

/* Writes the head of a packet's record. The packet's bytes have to follow it. */
uint8_t *pcap_put_record_head(uint8_t *to, const struct captured_packet *packet);

uint8_t *pcapng_put_section(uint8_t *to, const char *comment);

/* Describes the packet's interface. Those of a section are numbered from 0 in their order. */
uint8_t *pcapng_put_interface(uint8_t *to, const struct captured_packet *packet);

uint8_t *pcapng_put_packet(uint8_t *to, uint32_t interface, const struct captured_packet *packet,
			   const uint8_t *bytes);
