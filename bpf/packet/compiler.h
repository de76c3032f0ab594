/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Lets one source pass the BPF verifier and also compile for the host. The verifier follows every
 * path through a program, so these also keep the number of paths small.
 */
#pragma once

#include <stdbool.h>

#ifdef __bpf__
#include "vmlinux.h"

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/*
 * The verifier checks a global function once, for any arguments, so its effort does not grow with
 * the configuration. The price is a call, and that the function checks its pointers itself.
 */
#define GLOBAL_FUNC __attribute__((noinline, weak))
#define INLINE static inline __attribute__((always_inline))
/* Marks a structure that lies in a packet. BPF may load from any address. */
#define UNALIGNED __attribute__((may_alias))
#define UNROLL _Pragma("clang loop unroll(full)")
#define NO_UNROLL _Pragma("clang loop unroll(disable)")

/* This is always 0, but the verifier cannot know that. */
volatile __u64 unknown_zero;
#else
#include <linux/types.h>

#include <stddef.h>

#include <bpf/bpf_endian.h>

#define GLOBAL_FUNC static __attribute__((unused))
#define INLINE static inline
#define UNALIGNED __attribute__((packed, may_alias))
#define UNROLL
#define NO_UNROLL
#define barrier_var(value) (void)(value)
#define unknown_zero 0
#endif

/* A recent libbpf has these two. */
#ifndef likely
#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#endif

/*
 * Makes the verifier forget what it knows about a variable. Paths that differ only in that variable
 * then look alike to it, and it checks the code that follows once for all of them.
 */
#define forget(variable) ((variable) ^= unknown_zero)

INLINE __u64 min_u64(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

INLINE __u64 max_u64(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

/* Returns an index that is below a power of two, in a form that shows this to the verifier. */
INLINE __u64 bounded(__u64 index, __u64 count)
{
	barrier_var(index);
	return index & (count - 1);
}
