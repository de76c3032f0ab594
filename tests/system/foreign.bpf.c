// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Stand-ins for a CNI's programs. */
#include "vmlinux.h"

#include <bpf/bpf_helpers.h>

enum { TC_ACT_SHOT = 2 };

/* [0] counts packets; [1] is the interface to redirect to. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 2);
	__type(key, __u32);
	__type(value, __u64);
} foreign SEC(".maps");

static __u64 *entry(__u32 key)
{
	return bpf_map_lookup_elem(&foreign, &key);
}

static int counted(int verdict)
{
	__u64 *packets = entry(0);

	if (packets)
		__sync_fetch_and_add(packets, 1);
	return verdict;
}

SEC("tc") int counts(void)
{
	return counted(TC_ACT_UNSPEC);
}

SEC("tc") int drops(void)
{
	return counted(TC_ACT_SHOT);
}

SEC("tc") int redirects(void)
{
	__u64 *ifindex = entry(1);

	return counted(ifindex ? (int)bpf_redirect(*ifindex, 0) : TC_ACT_SHOT);
}

SEC("xdp") int holds_xdp(void)
{
	return counted(XDP_PASS);
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
