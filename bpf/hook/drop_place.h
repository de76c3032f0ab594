/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the network namespace and the interfaces of a dropped packet. The kfree_skb tracepoint
 * fires for every namespace. By then TCP has cleared skb->dev and the route, and UDP and the
 * fragment queues have stored other things in skb->dev, so no pointer is taken on trust.
 */
#pragma once

#include <bpf/bpf_core_read.h>

#include "packet/packet.h"
#include "skbuff.h"

#define DST_POINTER (~1UL)

enum { AF_INET = 2, AF_INET6 = 10 };

struct drop_place {
	const struct net *net; /* NULL if nothing about the packet tells its namespace */
	__u32 ingress, egress;
	bool has_device; /* skb->dev is still a device. */
};

/* Returns the namespace if it is one: the loopback device of a real one points back to it. */
INLINE const struct net *checked_net(const struct net *net)
{
	return net && BPF_CORE_READ(net, loopback_dev, nd_net.net) == net ? net : NULL;
}

INLINE bool is_our_net(const struct net *net)
{
	return BPF_CORE_READ(net, net_cookie) == plan.network_namespace;
}

INLINE const struct net *net_of_device(const struct net_device *device)
{
	return device ? checked_net(BPF_CORE_READ(device, nd_net.net)) : NULL;
}

INLINE const struct dst_entry *route_of(const struct sk_buff *skb)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return (const void *)(BPF_CORE_READ(skb, _skb_refdst) & DST_POINTER);
}

/* Since Linux 6.11 the tracepoint's fourth argument is the receiving socket. */
INLINE const struct sock *socket_of(const struct sk_buff *skb, const __u64 *arguments)
{
	const struct trace_event_raw_kfree_skb *event = NULL;
	const struct sock *socket = NULL;

	if (bpf_core_field_exists(event->rx_sk))
		bpf_probe_read_kernel(&socket, sizeof(void *), &arguments[3]);
	return socket ?: BPF_CORE_READ(skb, sk);
}

/* Returns false for a buffer that is no packet, such as one of a Unix or netlink socket. */
INLINE bool drop_locate(const struct sk_buff *skb, const __u64 *arguments, struct drop_place *place)
{
	const struct net_device *device = BPF_CORE_READ(skb, dev);
	const struct sock *socket;
	__u32 ifindex, family;

	*place = (struct drop_place){ .net = net_of_device(device),
				      .ingress = BPF_CORE_READ(skb, skb_iif) };
	place->has_device = place->net;
	if (!place->net) {
		const struct dst_entry *route = route_of(skb);

		device = BPF_CORE_READ(route, dev);
		place->net = net_of_device(device);
	}
	if (place->net) {
		ifindex = BPF_CORE_READ(device, ifindex);
		/* The route of a packet for this host leads to the loopback device. */
		if (ifindex != place->ingress && (!place->ingress || place->has_device))
			place->egress = ifindex;
		return true;
	}
	socket = socket_of(skb, arguments);
	place->net = checked_net(BPF_CORE_READ(socket, __sk_common.skc_net.net));
	family = BPF_CORE_READ(socket, __sk_common.skc_family);
	return place->ingress || (place->net && (family == AF_INET || family == AF_INET6));
}

/* Returns the packet's secpath, which it has if it was decrypted here or is yet to be encrypted. */
INLINE const struct sec_path *secpath_of(const struct sk_buff *skb)
{
	const struct skb_ext *extensions;
	__u8 place = 0;
	__u32 id;

	if (!bpf_core_enum_value_exists(enum skb_ext_id, SKB_EXT_SEC_PATH))
		return NULL;
	id = bpf_core_enum_value(enum skb_ext_id, SKB_EXT_SEC_PATH);
	if (!(BPF_CORE_READ(skb, active_extensions) >> id & 1))
		return NULL;
	extensions = BPF_CORE_READ(skb, extensions);
	bpf_probe_read_kernel(&place, sizeof(place),
			      (const __u8 *)extensions + bpf_core_field_offset(extensions->offset) +
				      id);
	return (const void *)((const __u64 *)extensions + place);
}

/*
 * Returns true if the packet is cleartext that its link carries encrypted. Sockets and fragment
 * queues drop the secpath, so on a host with IPsec any packet in one of those may be such a one.
 */
INLINE bool drop_is_cleartext(const struct sk_buff *skb, const struct drop_place *place,
			      const struct host_state *host)
{
	const struct sec_path *secpath = secpath_of(skb);
	const struct dst_entry *route = route_of(skb);

	if (!bpf_core_field_exists(route->xfrm))
		return false;
	if (!place->egress)
		return secpath || (!place->has_device && host->uses_ipsec);
	return BPF_CORE_READ(route, xfrm) ||
	       (secpath && BPF_CORE_READ_BITFIELD_PROBED(secpath, olen));
}
