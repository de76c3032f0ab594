/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Translates the inlined filters of a plan from classic BPF to eBPF, and writes them over the stubs
 * in a program that is not loaded yet. A translation has the size of its stub, so no jump,
 * relocation or BTF record of the program has to change. The verifier removes the unused rest.
 */
#pragma once

#include "abi/plan.h"

struct bpf_program;

int filter_translate_into(struct bpf_program *program, const struct plan *plan);
