/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Linux passes some packets through a tc hook of one interface twice, and some in a form that the
 * link never carries. This file recognises them, so that each packet is counted once and no report
 * holds the cleartext of IPsec.
 *
 * The tests call helpers. So a packet that no sequence looks at is tested only if psamp_host says
 * that the host has such packets. A packet that may be reported is always tested.
 */
#pragma once

#include "hook/copy.h"
#include "hook/maps.h"

enum { XFRM_GRO = 32, SKB_EXT_ALIGN = 8 };

/* An SRv6 or RPL end point takes at least these off before it receives the packet again. */
#define DECAPSULATED_BYTES (sizeof(struct ethernet_hdr) + sizeof(struct ipv6_hdr))

enum pass {
	PASS_PLAIN, /* The packet is as on the wire. */
	PASS_SECOND, /* The hook has seen the packet before. */
	PASS_ESP_OFFLOAD, /* If the packet has an ESP header, cleartext follows that. */
	PASS_DECRYPTED, /* The packet was decrypted before the hook could see it. */
};

/* Returns true if the byte at this offset from the network header is in the linear part. */
INLINE bool is_linear(struct __sk_buff *skb, __u32 offset_from_network)
{
	__u8 byte;

	return !bpf_skb_load_bytes_relative(skb, offset_from_network, &byte, 1, BPF_HDR_START_NET);
}

/* Returns the SPI of the first state on the packet's secpath, or 0 if it has no secpath. */
INLINE __be32 secpath_spi(struct __sk_buff *skb)
{
	struct bpf_xfrm_state state;

	if (!plan.has_xfrm || bpf_skb_get_xfrm_state(skb, 0, &state, sizeof(state), 0))
		return 0;
	return state.spi ?: 1;
}

/* After decapsulation the outer headers still stand between the link and the network header. */
INLINE bool was_decapsulated(struct __sk_buff *skb)
{
	__u64 linear = (__u64)skb->data_end - (__u64)skb->data;

	barrier_var(linear);
	return linear >= DECAPSULATED_BYTES && !is_linear(skb, linear - DECAPSULATED_BYTES);
}

/* An ifb device sends a packet on through the egress hook that redirected it there. */
INLINE bool comes_from_ifb(struct __sk_buff *skb, const struct host_state *host)
{
	__u32 ifindex = skb->ingress_ifindex;

	return ifindex && host->ifb_indexes[bounded(ifindex, IFB_SLOTS)] == ifindex;
}

/* Returns true if the packet must not be counted before pass_of() has looked at it. */
static __attribute__((noinline)) bool may_be_second_pass(struct __sk_buff *skb,
							 const struct host_state *host)
{
	if (host->uses_ipsec && secpath_spi(skb))
		return true;
	if (plan.direction == DIRECTION_OUT)
		return comes_from_ifb(skb, host);
	return host->uses_srv6 && was_decapsulated(skb);
}

/*
 * Tells the passes of a received packet with a secpath apart. Usually the hook has seen the ESP
 * packet, and this is the second pass. But a NIC, or GRO with esp4_offload, decrypts before the
 * hook. Only the secpath itself says so, and if that cannot be read the packet is left out.
 */
GLOBAL_FUNC int pass_of_decrypted(struct __sk_buff *skb, const struct secpath_offsets *offsets)
{
	const __u8 *secpath = NULL;
	__u8 place = 0, offloads = 0;
	__u32 flags = 0;

	if (!plan.reads_kernel || !offsets || !offsets->extensions)
		return PASS_SECOND;
	bpf_probe_read_kernel(&secpath, sizeof(secpath), (const __u8 *)skb + offsets->extensions);
	bpf_probe_read_kernel(&place, sizeof(place), secpath + offsets->place);
	secpath += (__u64)place * SKB_EXT_ALIGN;
	bpf_probe_read_kernel(&offloads, sizeof(offloads), secpath + offsets->olen);
	bpf_probe_read_kernel(&flags, sizeof(flags), secpath + offsets->offload_flags);
	return offloads ? PASS_ESP_OFFLOAD : flags & XFRM_GRO ? PASS_DECRYPTED : PASS_SECOND;
}

/*
 * Also notes in psamp_host what the host has turned out to use. `is_ipv4` saves a test, as a
 * decapsulated packet still looks like IPv6.
 */
INLINE enum pass pass_of(struct __sk_buff *skb, __u32 interface_flags, bool is_ipv4)
{
	struct host_state *host = host_state();
	bool out = plan.direction == DIRECTION_OUT;

	if (!host || (out && comes_from_ifb(skb, host)))
		return PASS_SECOND;
	if (!(interface_flags & IFACE_CLEARTEXT) && secpath_spi(skb)) {
		if (!host->uses_ipsec)
			host->uses_ipsec = true;
		return out ? PASS_ESP_OFFLOAD : pass_of_decrypted(skb, &host->secpath);
	}
	if (out || is_ipv4 || !(interface_flags & IFACE_ETHERNET) || !was_decapsulated(skb))
		return PASS_PLAIN;
	if (!host->uses_srv6)
		host->uses_srv6 = true;
	return PASS_SECOND;
}

/* Returns where the cleartext behind an ESP header begins, or 0 if there is no such header. */
INLINE __u32 esp_payload_offset(struct __sk_buff *skb, const struct scratch *scratch)
{
	const struct headers *headers = &scratch->packet.headers;

	if (headers->has & HAS_IP && headers->transport_protocol == PROTO_ESP)
		return headers->transport + ESP_HEADER_BYTES;
	if (headers->has & HAS_UDP &&
	    read_be32(scratch_bytes(scratch), headers->end) == bpf_ntohl(secpath_spi(skb)))
		return headers->end + ESP_HEADER_BYTES;
	return 0;
}

/*
 * Makes the bytes of a copied packet unreadable that are encrypted on the wire. An outgoing packet
 * with a secpath and no ESP header was decrypted here and is being forwarded, so this link does
 * carry its cleartext.
 */
INLINE void hide_cleartext(struct __sk_buff *skb, struct scratch *scratch, enum pass pass)
{
	__u32 offset = pass == PASS_ESP_OFFLOAD ? esp_payload_offset(skb, scratch) : 0;

	if (offset)
		scratch->readable = offset;
	else if (plan.direction == DIRECTION_IN)
		copy_hide_payload(scratch);
	packet_copy(skb, &scratch->packet);
}
