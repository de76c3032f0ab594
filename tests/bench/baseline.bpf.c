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

char LICENSE[] SEC("license") = "Dual BSD/GPL";
