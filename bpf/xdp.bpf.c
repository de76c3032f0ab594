// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The XDP hook, native or generic. A frame may span several buffers. */
#include "vmlinux.h"

#include "abi/plan.h"

typedef struct xdp_md ctx_t;

const volatile struct plan plan;

#define HAS_SEGMENTS false
#define READS_IN_PLACE true

#include "hook/entry.h"

INLINE struct bytes buffer_linear(struct xdp_md *xdp)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr) */
	return (struct bytes){ .data = (void *)(long)xdp->data,
			       .end = (void *)(long)xdp->data_end };
	/* NOLINTEND(performance-no-int-to-ptr) */
}

INLINE bool buffer_load(struct xdp_md *xdp, __u32 offset, void *to, __u32 length)
{
	return !bpf_xdp_load_bytes(xdp, offset, to, length);
}

INLINE __u32 buffer_limit(struct xdp_md *xdp __attribute__((unused)))
{
	return ~0U;
}

INLINE __u32 buffer_length(struct xdp_md *xdp)
{
	return bpf_xdp_get_buff_len(xdp);
}

INLINE struct link hook_link(struct xdp_md *xdp __attribute__((unused)),
			     const struct iface_slots *iface __attribute__((unused)),
			     struct bytes linear)
{
	return (struct link){ .length = bytes_length(linear), .has = HAS_ETHERNET };
}

INLINE __u64 buffer_socket(struct xdp_md *xdp __attribute__((unused)))
{
	return 0;
}

INLINE void hook_describe(struct xdp_md *xdp __attribute__((unused)),
			  const struct iface_slots *iface, struct packet_info *info)
{
	info->has = HAS_ETHERNET | HAS_INGRESS;
	info->ingress = iface->ifindex;
}

/*
 * Generic XDP also gets the host's copy of its own broadcasts and multicasts, with nothing to mark
 * it. Such a copy begins with an IP header that gives its exact length, and has no EtherType.
 */
INLINE bool is_looped_back(struct bytes bytes, __u32 length)
{
	const struct ethernet_hdr *ethernet = bytes_at(bytes, 0);
	const struct ipv4_hdr *ipv4 = (const void *)ethernet;
	const struct ipv6_hdr *ipv6 = (const void *)ethernet;

	if (!bytes_have(bytes, ipv4, sizeof(*ipv4)) ||
	    likely(ethernet->type == bpf_htons(ETHERTYPE_IPV4) ||
		   ethernet->type == bpf_htons(ETHERTYPE_IPV6)))
		return false;
	if (ipv4->version_length >> 4 == 4)
		return bpf_ntohs(ipv4->length) == length &&
		       (ipv4->protocol == PROTO_UDP || ipv4->protocol <= PROTO_IGMP);
	return ipv4->version_length >> 4 == 6 &&
	       bpf_ntohs(ipv6->payload_length) + sizeof(*ipv6) == length &&
	       bytes_have(bytes, ipv6, sizeof(*ipv6)) && ipv6->destination[0] == 0xff;
}

INLINE bool hook_looks_plain(struct xdp_md *xdp __attribute__((unused)),
			     const struct iface_slots *iface, struct bytes linear,
			     const struct headers *headers)
{
	return headers->has & HAS_IP || !(iface->flags & IFACE_GENERIC_XDP) ||
	       !is_looped_back(linear, headers->length);
}

/*
 * Generic XDP cannot tell a decrypted packet from a received one. Once the host uses IPsec the
 * exporter moves the hook to tc, and until it has done so nothing is reported.
 */
INLINE bool hook_is_plain(struct xdp_md *xdp, __u32 iface_flags, __u32 has)
{
	const struct host_state *host = host_state();

	return !(iface_flags & IFACE_GENERIC_XDP) ||
	       (host && !host->uses_ipsec &&
		(has & HAS_IP || !is_looped_back(buffer_linear(xdp), buffer_length(xdp))));
}

INLINE bool hook_copy(struct xdp_md *xdp, __u32 iface_flags, struct scratch *scratch)
{
	scratch->packet.headers.length = buffer_length(xdp);
	return hook_is_plain(xdp, iface_flags, 0) && packet_copy(xdp, &scratch->packet);
}

SEC("xdp") int psamp_xdp(struct xdp_md *xdp)
{
	observe(xdp, xdp->ingress_ifindex, 1);
	return XDP_PASS;
}
