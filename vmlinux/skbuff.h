/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The kernel's inner types, for the drop hook. libbpf finds each member in the running kernel. */
#pragma once

#include "vmlinux.h"

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct net {
	__u64 net_cookie;
	struct net_device *loopback_dev;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct net_device {
	int ifindex;
	possible_net_t nd_net;
};

struct dst_entry {
	struct net_device *dev;
	struct xfrm_state *xfrm;
};

struct sock_common {
	unsigned short skc_family;
	possible_net_t skc_net;
};

struct sock {
	struct sock_common __sk_common;
};

enum skb_ext_id { SKB_EXT_SEC_PATH };

struct skb_ext {
	__u8 offset[1];
};

struct sec_path {
	int olen;
};

struct trace_event_raw_kfree_skb {
	void *rx_sk;
};

struct sk_buff {
	struct skb_ext *extensions;
	__u8 active_extensions;
	struct net_device *dev;
	struct sock *sk;
	unsigned long _skb_refdst;
	unsigned char *head, *data;
	__u32 len, tail, end, mark;
	int skb_iif;
	__be16 protocol, vlan_proto;
	__u16 vlan_tci, mac_header, network_header;
};

struct sk_buff___before_6_2 {
	__u8 vlan_present : 1;
};

struct skb_shared_info {
	unsigned short gso_size, gso_segs;
};

#pragma clang attribute pop
