// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/details.h"

#include <sys/param.h>

#include "base/bytes.h"
#include "packet/protocols.h"

#define SPI_BYTES 4
#define AH_SPI_OFFSET 4
#define EXTENSION_BYTES 8 /* No extension header is shorter. */

/* These are bits in IANA's registry "ipv6ExtensionHeaders Bits" (RFC 9740). */
enum { BIT_FIRST_FRAGMENT = 4, BIT_LATER_FRAGMENT = 6 };

static const struct extension {
	uint8_t protocol, bit;
	bool ends_chain; /* psamp does not look behind it. */
} extensions[] = {
	{ .protocol = PROTO_DESTINATION_OPTIONS, .bit = 0 },
	{ .protocol = PROTO_HOP_BY_HOP, .bit = 1 },
	{ .protocol = PROTO_NO_NEXT_HEADER, .bit = 2, .ends_chain = true },
	{ .protocol = PROTO_FRAGMENT, .bit = BIT_FIRST_FRAGMENT },
	{ .protocol = PROTO_ROUTING, .bit = 5 },
	{ .protocol = PROTO_MOBILITY, .bit = 12, .ends_chain = true },
	{ .protocol = PROTO_ESP, .bit = 13, .ends_chain = true },
	{ .protocol = PROTO_AH, .bit = 14 },
	{ .protocol = PROTO_HIP, .bit = 16, .ends_chain = true },
	{ .protocol = PROTO_SHIM6, .bit = 17, .ends_chain = true },
};

/* Returns these bytes of the frame, or NULL if they are not all at hand and in the IP packet. */
static const uint8_t *bytes_in_packet(const struct report *report, size_t offset, size_t size)
{
	const struct fields *fields = &report->sample->fields;

	return offset + size <= MIN(report->frame->captured,
				    fields->network_offset + fields->ip_length)
		       ? report->frame->data + offset
		       : NULL;
}

/* The outermost SPI counts. In UDP, IKE has zeros in its place. */
static void take_spi(struct report *report, size_t offset)
{
	const uint8_t *spi = bytes_in_packet(report, offset, SPI_BYTES);

	if (!spi || report->details.known & DETAIL_SPI || !get_be(spi, SPI_BYTES))
		return;
	report->details.spi = get_be(spi, SPI_BYTES);
	report->details.known |= DETAIL_SPI;
}

static const struct extension *extension_of(uint8_t protocol, bool is_ipv6)
{
	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++)
		if (extensions[i].protocol == protocol &&
		    (is_ipv6 || protocol == PROTO_AH || protocol == PROTO_ESP))
			return &extensions[i];
	return NULL;
}

/* Follows the chain of headers from this one. Returns false if it goes beyond the bytes at hand. */
static bool read_chain(struct report *report, uint8_t protocol, bool is_ipv6)
{
	size_t at = report->sample->fields.payload_offset;
	const struct extension *extension;

	while ((extension = extension_of(protocol, is_ipv6))) {
		const uint8_t *header = bytes_in_packet(report, at, EXTENSION_BYTES);
		bool is_later = protocol == PROTO_FRAGMENT && header && get_be(header + 2, 2) >> 3;

		report->details.extensions |= 1U
					      << (is_later ? BIT_LATER_FRAGMENT : extension->bit);
		if (protocol == PROTO_ESP || protocol == PROTO_AH)
			take_spi(report, protocol == PROTO_AH ? at + AH_SPI_OFFSET : at);
		if (extension->ends_chain || is_later)
			return true;
		if (!header)
			return false;
		at += EXTENSION_BYTES;
		if (protocol != PROTO_FRAGMENT)
			at += (size_t)header[1] * (protocol == PROTO_AH ? 4 : 8);
		protocol = header[0];
	}
	return true;
}

void details_from_packet(struct report *report, unsigned int wanted)
{
	const struct fields *fields = &report->sample->fields;
	const struct ipv6_hdr *ipv6;

	if (!(wanted & (DETAIL_SPI | DETAIL_EXTENSIONS)))
		return;
	ipv6 = fields->has & HAS_IPV6 ? (const void *)bytes_in_packet(
						report, fields->network_offset, sizeof(*ipv6))
				      : NULL;
	if (ipv6 &&
	    read_chain(report, ((const uint8_t *)ipv6)[offsetof(struct ipv6_hdr, next)], true))
		report->details.known |= DETAIL_EXTENSIONS;
	if (fields->has & HAS_IPV4 && !(fields->fragment & FRAGMENT_OFFSET))
		read_chain(report, fields->protocol, false);
	if (fields->has & HAS_UDP && (fields->source_port == NAT_TRAVERSAL_PORT ||
				      fields->destination_port == NAT_TRAVERSAL_PORT))
		take_spi(report, fields->headers_end);
}

static void take_prefix_length(struct details *details, unsigned int detail, uint8_t *to,
			       int length)
{
	*to = MAX(length, 0);
	details->known |= length < 0 ? 0 : detail;
}

void details_from_host(struct report *report, unsigned int wanted, const struct netdevs *netdevs,
		       struct prefix_lengths *lengths)
{
	const struct fields *fields = &report->sample->fields;
	const struct netdev *in = netdevs_find(netdevs, fields->ingress),
			    *out = netdevs_find(netdevs, fields->egress);
	const struct netdev *in_vrf = netdevs_vrf_of(netdevs, in),
			    *out_vrf = netdevs_vrf_of(netdevs, out);
	const struct netdev *vrf = report_is_outgoing(report) ? out_vrf : in_vrf;
	struct details *details = &report->details;
	bool is_ipv6 = fields->has & HAS_IPV6;

	details->known |= (in ? DETAIL_INGRESS_VRF : 0) | (out ? DETAIL_EGRESS_VRF : 0) |
			  (vrf ? DETAIL_VRF_NAME : 0);
	details->ingress_vrf = in_vrf ? in_vrf->vrf_table : 0;
	details->egress_vrf = out_vrf ? out_vrf->vrf_table : 0;
	details->vrf_name = vrf ? vrf->name : NULL;
	/* This host's routes say nothing about the addresses inside a tunnel. */
	if ((fields->has & (HAS_IP | HAS_TUNNEL)) != HAS_IP)
		return;
	if (wanted & DETAIL_SOURCE_PREFIX)
		take_prefix_length(
			details, DETAIL_SOURCE_PREFIX, &details->source_prefix,
			prefix_length_of(lengths, fields->source, is_ipv6, vrf ? vrf->ifindex : 0));
	if (wanted & DETAIL_DESTINATION_PREFIX)
		take_prefix_length(details, DETAIL_DESTINATION_PREFIX, &details->destination_prefix,
				   prefix_length_of(lengths, fields->destination, is_ipv6,
						    vrf ? vrf->ifindex : 0));
}
