// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "capture/link.h"

#include <linux/if_ether.h>
#include <linux/ppp_defs.h>
#include <pcap/nflog.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/memory.h"

enum { HDLC_UNICAST = 0x0f, HDLC_BROADCAST = 0x8f, HDLC_BYTES = 4 };
enum { RADIOTAP_TSFT = 1 << 0, RADIOTAP_FLAGS = 1 << 1, RADIOTAP_MORE = 0x80 };
enum { RADIOTAP_HAS_FCS = 0x10, RADIOTAP_IS_PADDED = 0x20 };

/* The two bytes of 802.11's frame control field, and its fragment number and QoS control field. */
enum { WLAN_KIND = 0x4f, WLAN_DATA = 0x08, WLAN_QOS = 0x80 };
enum { WLAN_FOUR_ADDRESSES = 0x03, WLAN_PROTECTED = 0x40, WLAN_HT_CONTROL = 0x80 };
enum { WLAN_FRAGMENT_AT = 22, WLAN_BYTES = 24, WLAN_AGGREGATE = 0x80 };

/* Returns the big-endian number at this offset, or 0 if the capture ends first. */
static uint64_t peek(const struct frame *frame, size_t offset, size_t size)
{
	return offset + size <= frame->captured ? get_be(frame->data + offset, size) : 0;
}

static void skip(struct frame *frame, size_t length)
{
	frame->length -= MIN(length, frame->length);
	length = MIN(length, frame->captured);
	frame->data += length;
	frame->captured -= length;
	frame->link.header_length += length;
}

static void set_length(struct frame *frame, size_t length)
{
	frame->length = length;
	frame->captured = MIN(frame->captured, length);
}

static void strip_typed(struct frame *frame, size_t type_offset, size_t length)
{
	frame->ethertype = peek(frame, type_offset, 2);
	skip(frame, length);
}

static void strip_raw(struct frame *frame)
{
	uint8_t version = peek(frame, 0, 1) >> 4;

	frame->ethertype = version == 4 ? ETH_P_IP : version == 6 ? ETH_P_IPV6 : 0;
}

static void strip_loopback(struct frame *frame)
{
	skip(frame, 4);
	strip_raw(frame);
}

static void strip_cooked(struct frame *frame)
{
	strip_typed(frame, 14, 16);
}

static void strip_cooked_2(struct frame *frame)
{
	strip_typed(frame, 0, 20);
}

static void strip_infiniband(struct frame *frame)
{
	strip_typed(frame, 40, 44);
}

static void strip_hdlc(struct frame *frame)
{
	strip_typed(frame, 2, HDLC_BYTES);
}

/*
 * The address and control bytes may be left out, and so may a first byte of the protocol that is 0.
 */
static void strip_ppp(struct frame *frame)
{
	static const uint16_t types[][2] = { { PPP_IP, ETH_P_IP },
					     { PPP_IPV6, ETH_P_IPV6 },
					     { PPP_MPLS_UC, ETH_P_MPLS_UC },
					     { PPP_MPLS_MC, ETH_P_MPLS_MC } };
	size_t size;

	if (peek(frame, 0, 2) == HDLC_UNICAST << 8 || peek(frame, 0, 2) == HDLC_BROADCAST << 8) {
		strip_hdlc(frame);
		return;
	}
	if (peek(frame, 0, 2) == (PPP_ALLSTATIONS << 8 | PPP_UI))
		skip(frame, 2);
	size = peek(frame, 0, 1) % 2 ? 1 : 2;
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (peek(frame, 0, size) == types[i][0])
			frame->ethertype = types[i][1];
	skip(frame, size);
}

/* The packet is one of a list of attributes, whose heads libpcap has put into host byte order. */
static void strip_nflog(struct frame *frame)
{
	nflog_tlv_t attribute = {};
	size_t stated;

	for (skip(frame, sizeof(nflog_hdr_t)); frame->captured >= sizeof(attribute);
	     skip(frame, roundup(attribute.tlv_length, 4))) {
		memcpy(&attribute, frame->data, sizeof(attribute));
		if (attribute.tlv_length < sizeof(attribute))
			return;
		if (attribute.tlv_type != NFULA_PAYLOAD)
			continue;
		skip(frame, sizeof(attribute));
		set_length(frame, attribute.tlv_length - sizeof(attribute));
		strip_raw(frame);
		/* A rule may log only the start of a packet. */
		stated = frame->ethertype == ETH_P_IP ? peek(frame, 2, 2)
			 : frame->ethertype	      ? peek(frame, 4, 2) + 40
						      : 0;
		frame->length = MAX(frame->length, stated);
		return;
	}
}

/* Only a data frame that is not encrypted, aggregated or a later fragment gets an EtherType. */
static void strip_wlan_padded(struct frame *frame, size_t alignment)
{
	uint8_t kind = peek(frame, 0, 1), flags = peek(frame, 1, 1);
	size_t length =
		WLAN_BYTES + ((flags & WLAN_FOUR_ADDRESSES) == WLAN_FOUR_ADDRESSES ? ETH_ALEN : 0);
	uint64_t snap;

	if ((kind & WLAN_KIND) != WLAN_DATA || flags & WLAN_PROTECTED ||
	    peek(frame, WLAN_FRAGMENT_AT, 1) & 0xf ||
	    (kind & WLAN_QOS && peek(frame, length, 1) & WLAN_AGGREGATE))
		return;
	if (kind & WLAN_QOS)
		length += flags & WLAN_HT_CONTROL ? 6 : 2;
	length = roundup(length, alignment);
	snap = peek(frame, length, 6);
	if (snap == 0xaaaa03000000 || snap == 0xaaaa030000f8)
		strip_typed(frame, length + 6, length + 8);
}

static void strip_wlan(struct frame *frame)
{
	strip_wlan_padded(frame, 1);
}

/* Radiotap is little-endian. Its flags follow the words that list its fields, and any time. */
static void strip_radiotap(struct frame *frame)
{
	uint8_t present = peek(frame, 4, 1), flags = 0;
	size_t at = 8;

	while (peek(frame, at - 1, 1) & RADIOTAP_MORE)
		at += 4;
	if (present & RADIOTAP_FLAGS)
		flags = peek(frame, present & RADIOTAP_TSFT ? roundup(at, 8) + 8 : at, 1);
	skip(frame, peek(frame, 2, 1) | peek(frame, 3, 1) << 8);
	if (flags & RADIOTAP_HAS_FCS)
		set_length(frame, frame->length - MIN(frame->length, ETH_FCS_LEN));
	strip_wlan_padded(frame, flags & RADIOTAP_IS_PADDED ? 4 : 1);
}

static const struct link_type {
	int number;
	void (*strip)(struct frame *frame);
} link_types[] = {
	{ .number = LINKTYPE_ETHERNET },
	{ .number = LINKTYPE_RAW, .strip = strip_raw },
	{ .number = DLT_IPV4, .strip = strip_raw },
	{ .number = DLT_IPV6, .strip = strip_raw },
	{ .number = DLT_NULL, .strip = strip_loopback },
	{ .number = DLT_LOOP, .strip = strip_loopback },
	{ .number = DLT_LINUX_SLL, .strip = strip_cooked },
	{ .number = DLT_LINUX_SLL2, .strip = strip_cooked_2 },
	{ .number = DLT_PPP, .strip = strip_ppp },
	{ .number = DLT_PPP_SERIAL, .strip = strip_ppp },
	{ .number = DLT_C_HDLC, .strip = strip_hdlc },
	{ .number = DLT_NFLOG, .strip = strip_nflog },
	{ .number = DLT_IEEE802_11, .strip = strip_wlan },
	{ .number = DLT_IEEE802_11_RADIO, .strip = strip_radiotap },
	{ .number = DLT_IPOIB, .strip = strip_infiniband },
};

/* Of these link types, only raw IP has another number in libpcap than in files. */
static const struct link_type *link_type_of(int number)
{
	for (size_t i = 0; i < ARRAY_SIZE(link_types); i++)
		if (link_types[i].number == (number == DLT_RAW ? LINKTYPE_RAW : number))
			return &link_types[i];
	return NULL;
}

bool link_type_is_known(int type)
{
	return link_type_of(type);
}

void link_strip_header(int type, bool is_swapped, struct frame *frame)
{
	const struct link_type *known = link_type_of(type);

	frame->has_ethernet = !known->strip;
	if (frame->has_ethernet)
		return;
	frame->link = (struct capture_link){ .type = known->number,
					     .is_present = true,
					     .is_swapped = is_swapped,
					     .captured = frame->captured,
					     .length = frame->length };
	known->strip(frame);
}
