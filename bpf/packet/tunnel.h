/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Enters a tunnel, by one level: it checks the tunnel's header, and runs the parser again on the
 * packet inside. A port or a protocol number alone proves nothing, so a packet counts as tunnelled
 * only if that header is well-formed and the inner packet fits into the outer one.
 */
#pragma once

#include "abi/tunnel.h"
#include "packet/parse.h"

/* This leaves the inner headers room below MAX_OFFSET. */
#define MAX_INNER_START 3072
#define MAX_GTPU_EXTENSIONS 8
#define MAX_GRE_ROUTES 4

enum {
	VXLAN_BYTES = 8,
	VXLAN_VALID = 0x08000000,
	VXLAN_POLICY = 0x80000000,
	VXLAN_POLICY_BITS = 0x0048ffff
};
enum { GPE_HAS_PROTOCOL = 0x04000000, GPE_BITS = 0x030000ff, GPE_IPV4 = 1, GPE_IPV6, GPE_ETHERNET };
enum { GENEVE_BYTES = 8, GENEVE_OPTION_WORDS = 0x3f };
enum {
	GTPU_BYTES = 8,
	GTPU_VERSION_1 = 0x30,
	GTPU_EXTENSION = 0x04,
	GTPU_OPTIONS = 0x07,
	GTPU_DATA = 0xff
};
enum { GRE_CHECKSUM = 0x80, GRE_ROUTING = 0x40, GRE_KEY = 0x20, GRE_SEQUENCE = 0x10 };
enum {
	ERSPAN_II_BYTES = 8,
	ERSPAN_III_BYTES = 12,
	ERSPAN_HAS_PLATFORM = 1,
	ERSPAN_FRAME_TYPE = 0x7c00,
	ERSPAN_IP = 0x0800
};

/* What a tunnel's header says. */
struct tunnel {
	__u32 start; /* of the inner packet */
	__u32 ethertype; /* of the inner packet, ETHERTYPE_BRIDGING for Ethernet, or 0 if the header
			    is bad */
	__u32 id; /* the offset of the identifier, or 0 */
	bool may_be_cut; /* A mirror may send only the start of a frame. */
};

/* Returns the kind of tunnel that a packet's protocol or port stands for. */
INLINE enum tunnel_kind tunnel_kind_of(struct bytes bytes, const struct headers *outer,
				       const volatile struct tunnel_ports *ports)
{
	__u32 protocol = outer->transport_protocol, port;

	if (!(outer->has & HAS_UDP)) {
		if ((outer->has & (HAS_IP | IS_LATER_FRAGMENT)) != HAS_IP)
			return TUNNEL_NONE;
		if (protocol == PROTO_IPIP || protocol == PROTO_IPV6 || protocol == PROTO_ETHERNET)
			return TUNNEL_IP;
		return protocol == PROTO_GRE ? TUNNEL_GRE : TUNNEL_NONE;
	}
	port = read_be16(bytes, outer->transport + offsetof(struct udp_hdr, destination));
	NO_UNROLL
	for (__u64 i = 0; i < MAX_TUNNEL_PORTS && i < ports->count; i++)
		if (port == ports->items[i].port)
			return ports->items[i].kind;
	if (port == PORT_VXLAN || port == PORT_VXLAN_LINUX || port == PORT_VXLAN_GPE)
		return TUNNEL_VXLAN;
	return port == PORT_GENEVE ? TUNNEL_GENEVE : port == PORT_GTPU ? TUNNEL_GTPU : TUNNEL_NONE;
}

/* As Linux does, this refuses reserved bits, apart from those of GPE and of Group Based Policy. */
INLINE void read_vxlan(struct bytes bytes, struct tunnel *tunnel)
{
	__u64 header = read_be64(bytes, tunnel->start);
	__u32 flags = header >> 32, protocol = flags & 0xff;

	tunnel->id = tunnel->start + 4;
	tunnel->start += VXLAN_BYTES;
	if (header & 0xff)
		return;
	if (likely(flags == VXLAN_VALID) ||
	    (flags & ~VXLAN_POLICY_BITS) == (VXLAN_VALID | VXLAN_POLICY))
		tunnel->ethertype = ETHERTYPE_BRIDGING;
	else if ((flags & ~GPE_BITS) == (VXLAN_VALID | GPE_HAS_PROTOCOL))
		tunnel->ethertype = protocol == GPE_IPV4       ? ETHERTYPE_IPV4
				    : protocol == GPE_IPV6     ? ETHERTYPE_IPV6
				    : protocol == GPE_ETHERNET ? ETHERTYPE_BRIDGING
							       : 0;
}

INLINE void read_geneve(struct bytes bytes, struct tunnel *tunnel)
{
	__u32 word = read_be32(bytes, tunnel->start);

	tunnel->id = tunnel->start + 4;
	tunnel->start += GENEVE_BYTES + 4 * (word >> 24 & GENEVE_OPTION_WORDS);
	tunnel->ethertype = word >> 30 ? 0 : (__u16)word;
}

/*
 * `rest` is the length that the outer packet leaves for the header and its payload, or 0 if
 * unknown.
 */
INLINE void read_gtpu(struct bytes bytes, struct tunnel *tunnel, __u32 rest)
{
	__u32 word = read_be32(bytes, tunnel->start), flags = word >> 24,
	      at = tunnel->start + GTPU_BYTES;

	if ((word >> 16 & ~(GTPU_OPTIONS << 8)) != (GTPU_VERSION_1 << 8 | GTPU_DATA) ||
	    (rest && (word & 0xffff) + GTPU_BYTES != rest))
		return;
	at += flags & GTPU_OPTIONS ? 4 : 0;
	/* Each extension header begins with its length, and ends with the type of the next one. */
	NO_UNROLL
	for (int i = 0; flags & GTPU_EXTENSION && read_u8(bytes, at - 1); i++) {
		__u32 words = read_u8(bytes, at);

		at += 4 * words;
		if (!words || i == MAX_GTPU_EXTENSIONS || at > MAX_INNER_START)
			return;
		forget(at);
	}
	tunnel->id = tunnel->start + 4;
	tunnel->start = at;
	tunnel->ethertype = ethertype_by_version(read_u8(bytes, at));
}

/* ERSPAN I has no header of its own, and differs from II by lacking GRE's sequence number. */
INLINE void read_erspan(struct bytes bytes, struct tunnel *tunnel, bool has_sequence)
{
	__u32 type = tunnel->ethertype, version = read_u8(bytes, tunnel->start) >> 4;
	__u32 last = read_be16(bytes, tunnel->start + ERSPAN_III_BYTES - 2);

	tunnel->may_be_cut = true;
	tunnel->ethertype = 0;
	if (type == ETHERTYPE_ERSPAN && (!has_sequence || version == 1)) {
		tunnel->start += has_sequence ? ERSPAN_II_BYTES : 0;
		tunnel->ethertype = ETHERTYPE_BRIDGING;
	} else if (type == ETHERTYPE_ERSPAN_III && version == 2) {
		tunnel->start += ERSPAN_III_BYTES + 8 * (last & ERSPAN_HAS_PLATFORM);
		if (!(last & ERSPAN_FRAME_TYPE))
			tunnel->ethertype = ETHERTYPE_BRIDGING;
		else if ((last & ERSPAN_FRAME_TYPE) == ERSPAN_IP)
			tunnel->ethertype = ethertype_by_version(read_u8(bytes, tunnel->start));
	}
}

/* The second byte has the version, and only reserved bits besides. */
INLINE void read_gre(struct bytes bytes, struct tunnel *tunnel)
{
	__u32 word = read_be32(bytes, tunnel->start), flags = word >> 24, length = 1;
	__u32 key = tunnel->start + 4 + (flags | flags << 1) / GRE_CHECKSUM % 2 * 4;
	__u32 at = key + flags / GRE_KEY % 2 * 4 + flags / GRE_SEQUENCE % 2 * 4;

	if (word >> 16 & 0xff)
		return;
	/* RFC 1701's source route is a list of entries, of which the last has the length 0. */
	NO_UNROLL
	for (int i = 0; flags & GRE_ROUTING && length; i++) {
		length = read_u8(bytes, at + 3);
		at += 4 + length;
		if (i == MAX_GRE_ROUTES)
			return;
		forget(at);
	}
	tunnel->id = flags / GRE_KEY % 2 * key;
	tunnel->start = at;
	tunnel->ethertype = (__u16)word;
	if (at <= MAX_INNER_START &&
	    (tunnel->ethertype == ETHERTYPE_ERSPAN || tunnel->ethertype == ETHERTYPE_ERSPAN_III))
		read_erspan(bytes, tunnel, flags & GRE_SEQUENCE);
}

/*
 * Returns true if the outer packet is a first fragment, or its length is not what its header says.
 */
INLINE bool is_partial(struct bytes bytes, const struct headers *outer)
{
	if (outer->has & LENGTH_DOUBTS)
		return true;
	if (outer->has & HAS_IPV4)
		return read_be16(bytes, outer->network + offsetof(struct ipv4_hdr, fragment)) &
		       FRAGMENT_MORE;
	return outer->has & HAS_FRAGMENT &&
	       read_be16(bytes, outer->fragment + offsetof(struct extension_hdr, fragment)) & 1;
}

/* Reads the header of a tunnel of this kind. Returns false if it is malformed or cut short. */
INLINE bool tunnel_read(struct bytes bytes, const struct headers *outer, enum tunnel_kind kind,
			struct tunnel *tunnel)
{
	__u32 protocol = outer->transport_protocol;
	bool partial = is_partial(bytes, outer);

	*tunnel = (struct tunnel){ .start = outer->end, .may_be_cut = partial };
	if (outer->end > MAX_INNER_START ||
	    (outer->has & HAS_UDP && !partial &&
	     read_be16(bytes, outer->transport + offsetof(struct udp_hdr, length)) !=
		     outer->ip_end - outer->transport))
		return false;
	if (kind == TUNNEL_VXLAN)
		read_vxlan(bytes, tunnel);
	else if (kind == TUNNEL_GENEVE)
		read_geneve(bytes, tunnel);
	else if (kind == TUNNEL_GTPU)
		read_gtpu(bytes, tunnel, partial ? 0 : outer->ip_end - outer->end);
	else if (kind == TUNNEL_GRE)
		read_gre(bytes, tunnel);
	else if (protocol != PROTO_ETHERNET)
		tunnel->ethertype = protocol == PROTO_IPIP ? ETHERTYPE_IPV4 : ETHERTYPE_IPV6;
	else if (outer->has & HAS_IPV6)
		tunnel->ethertype = ETHERTYPE_BRIDGING;
	return (tunnel->ethertype == ETHERTYPE_BRIDGING || tunnel->ethertype == ETHERTYPE_IPV4 ||
		tunnel->ethertype == ETHERTYPE_IPV6) &&
	       tunnel->start <= MAX_INNER_START && tunnel->start < outer->ip_end;
}

/*
 * Returns true if the parser has found a whole IP header, or a frame that is not meant to have one.
 */
INLINE bool is_sound(struct bytes bytes, const struct headers *inner, bool may_be_cut)
{
	__u32 type = inner->ethertype;

	if (likely(inner->has & HAS_IP))
		return !(inner->has & LENGTH_DOUBTS) || may_be_cut;
	return inner->has & HAS_MACS && type != ETHERTYPE_IPV4 && type != ETHERTYPE_IPV6 &&
	       !is_vlan(type) && inner->end <= inner->length &&
	       !parser_lacks_bytes(bytes, inner, DEPTH_NETWORK);
}

/*
 * Replaces the headers of a packet, parsed to the full depth, by those of the packet inside. If
 * that fails it returns false, and the caller has to restore the outer headers or parse them again.
 */
INLINE bool tunnel_enter(struct bytes bytes, struct headers *headers, enum tunnel_kind kind)
{
	__u32 has = headers->has, end = headers->ip_end, trailer = headers->length - end;
	struct parser parser = { .bytes = bytes, .headers = headers };
	struct tunnel tunnel;

	if (trailer > 0xffff || !tunnel_read(bytes, headers, kind, &tunnel))
		return false;
	*headers = (struct headers){
		.length = end,
		.has = (has & (HAS_KERNEL_STATE | HAS_LOOKUPS)) | HAS_TUNNEL |
		       (tunnel.id ? HAS_TUNNEL_ID : 0) |
		       (tunnel.ethertype == ETHERTYPE_BRIDGING ? HAS_ETHERNET : 0),
		.link = tunnel.start,
		.end = tunnel.start,
		.ethertype = tunnel.ethertype,
		.tunnel = kind,
		.tunnel_id = tunnel.id,
		.trailer = trailer,
		.outer = (has & HAS_ETHERNET ? OUTER_ETHERNET : 0) |
			 (has & HAS_REMOVED_TAG ? OUTER_REMOVED_TAG : 0) |
			 (tunnel.may_be_cut ? OUTER_MAY_CUT : 0),
	};
	parser_forget(&parser);
	parse_layers(&parser, headers->ethertype, DEPTH_TRANSPORT);
	headers_forget(headers);
	if (!is_sound(bytes, headers, headers->outer & OUTER_MAY_CUT))
		return false;
	headers->length += headers->trailer;
	return true;
}
