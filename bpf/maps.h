/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The maps that all programs of an instance share. The loader sets their sizes. */
#pragma once

#include "vmlinux.h"

#include <bpf/bpf_helpers.h>

#include "abi.h"

/* The samplers of one slot under --ordered. */
struct ordered {
	struct bpf_spin_lock lock;
	struct sampler state[MAX_STAGES];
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

char LICENSE[] SEC("license") = "Dual BSD/GPL";
