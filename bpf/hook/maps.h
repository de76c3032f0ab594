/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The maps that all programs of an instance share. The loader sets their sizes. */
#pragma once

#include "vmlinux.h"

#include <bpf/bpf_helpers.h>

#include "abi/plan.h"

/* The state that all CPUs share for one slot. It is used under --ordered, and by long sequences. */
struct ordered {
	struct bpf_spin_lock lock;
	struct sampler state[MAX_STAGES];
	struct numbers numbers;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__type(key, __u32);
	__type(value, struct counters);
} psamp_counters SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct ordered);
} psamp_ordered SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
} psamp_ring SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_OWN_FLOWS);
	__type(key, struct flow);
	__type(value, __u8);
} psamp_own SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_LOCAL_PREFIXES);
	__type(key, struct local_key);
	__type(value, __u8);
} psamp_local SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 2 * MAX_INTERFACES);
	__type(key, struct drop_key);
	__type(value, struct drop_iface);
} psamp_drops SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct host_state);
} psamp_host SEC(".maps");

#define host_state() ((struct host_state *)bpf_map_lookup_elem(&psamp_host, &(__u32){ 0 }))

char LICENSE[] SEC("license") = "Dual BSD/GPL";
