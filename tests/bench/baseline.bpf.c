// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* What psamp is measured against. */
#include "vmlinux.h"

#include <bpf/bpf_helpers.h>

SEC("xdp") int empty_xdp(void)
{
	return XDP_PASS;
}

SEC("tc") int empty_tc(void)
{
	return TC_ACT_UNSPEC;
}

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 16);
	__type(key, __u32);
	__type(value, __u32);
} rates SEC(".maps");

/* The usual way to sample: the rate from a hash map, and a random number for each packet. */
SEC("tc") int usual_tc(struct __sk_buff *skb)
{
	__u32 ifindex = skb->ifindex, usual = 1000, *rate = bpf_map_lookup_elem(&rates, &ifindex);

	if (!rate)
		bpf_map_update_elem(&rates, &ifindex, &usual, 0);
	else if (!(bpf_get_prandom_u32() % *rate))
		bpf_ktime_get_ns();
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
