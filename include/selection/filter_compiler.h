/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Has libpcap compile filter expressions. Its optimiser takes seconds for a list of 200 ports, and
 * psamp parses each sequence many times, so this keeps the latest results.
 */
#pragma once

#include <stddef.h>

#include "abi/filter.h"

struct filter_program {
	struct filter_insn *insns;
	size_t count;
	char *problem; /* why the expression does not compile, or NULL */
};

/* The result is valid until the next call. */
const struct filter_program *filter_compile(const char *expression, enum filter_link link);
