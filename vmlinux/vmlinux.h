/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The kernel's types, as far as the BPF programs use them. Structures list only the members that
 * are read; libbpf finds their offsets in the running kernel's BTF.
 */
#pragma once

typedef unsigned char __u8;
typedef unsigned short __u16;
typedef unsigned int __u32;
typedef unsigned long long __u64;
typedef int __s32;
typedef long long __s64;
typedef __u16 __be16;
typedef __u32 __be32;
typedef __u32 __wsum;

enum bpf_map_type {
	BPF_MAP_TYPE_HASH = 1,
	BPF_MAP_TYPE_ARRAY = 2,
	BPF_MAP_TYPE_PERCPU_ARRAY = 6,
	BPF_MAP_TYPE_RINGBUF = 27,
};

enum { BPF_F_NO_PREALLOC = 1 };
enum { BPF_RB_NO_WAKEUP = 1, BPF_RB_FORCE_WAKEUP = 2 };
enum { BPF_RB_AVAIL_DATA = 0 };
enum { XDP_PASS = 2 };
enum { TC_ACT_UNSPEC = -1 };

struct bpf_spin_lock {
	__u32 val;
};

struct xdp_md {
	__u32 ingress_ifindex;
} __attribute__((preserve_access_index));

struct __sk_buff {
	__u32 len;
	__u32 mark;
	__u32 protocol;
	__u32 ingress_ifindex;
	__u32 ifindex;
} __attribute__((preserve_access_index));
