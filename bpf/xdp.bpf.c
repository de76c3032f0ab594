// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The XDP hook, native or generic. A frame may span several buffers. */
#include "hook/maps.h"

typedef struct xdp_md frame_t;
const volatile struct plan plan;
#define HAS_SEGMENTS false

#include "hook/entry.h"

INLINE bool frame_load(struct xdp_md *frame, __u32 offset, void *to, __u32 length)
{
	return !bpf_xdp_load_bytes(frame, offset, to, length);
}

INLINE const __u8 *frame_start(struct xdp_md *frame)
{
	return (const __u8 *)(long)frame->data; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE const __u8 *frame_end(struct xdp_md *frame)
{
	return (const __u8 *)(long)frame->data_end; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE void frame_seek(struct packet *packet __attribute__((unused)))
{
}

INLINE __u64 frame_socket(struct xdp_md *frame __attribute__((unused)))
{
	return 0;
}

INLINE __u64 frame_readable(struct xdp_md *frame __attribute__((unused)))
{
	return ~0U;
}

/*
 * Generic XDP also gets the host's copy of its own broadcasts and multicasts, with nothing to mark
 * it. Such a copy begins with an IP header that gives its exact length, and has no EtherType.
 */
GLOBAL_FUNC int is_looped_back(struct xdp_md *frame, __u32 length)
{
	union {
		struct ethernet_hdr ethernet;
		struct ipv4_hdr ipv4;
	} start;
	__u8 first_of_destination;

	if (!frame_load(frame, 0, &start, sizeof(start)) ||
	    start.ethernet.type == bpf_htons(ETHERTYPE_IPV4) ||
	    start.ethernet.type == bpf_htons(ETHERTYPE_IPV6))
		return false;
	if (start.ipv4.version_length >> 4 == 4)
		return bpf_ntohs(start.ipv4.length) == length &&
		       (start.ipv4.protocol == PROTO_UDP || start.ipv4.protocol <= PROTO_IGMP);
	return start.ipv4.version_length >> 4 == 6 &&
	       bpf_ntohs(start.ipv4.id) + sizeof(struct ipv6_hdr) == length &&
	       frame_load(frame, offsetof(struct ipv6_hdr, destination), &first_of_destination,
			  1) &&
	       first_of_destination == 0xff;
}

/*
 * Generic XDP cannot tell a decrypted packet from a received one. Once the host uses IPsec the
 * exporter moves the hook to tc, and until it has done so nothing is reported.
 */
INLINE bool frame_describe(struct xdp_md *frame, const struct iface_slots *iface,
			   struct packet *packet)
{
	const struct host_state *host = host_state();
	__u32 length = bpf_xdp_get_buff_len(frame);

	if (iface->flags & IFACE_GENERIC_XDP &&
	    (!host || host->uses_ipsec || is_looped_back(frame, length)))
		return false;
	packet->sample.fields.has = HAS_ETHERNET | HAS_INGRESS;
	packet->sample.fields.ingress = iface->ifindex;
	packet->sample.fields.frame_length = length;
	return true;
}

SEC("xdp") int psamp_xdp(struct xdp_md *frame)
{
	observe(frame, frame->ingress_ifindex, 1);
	return XDP_PASS;
}
