/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Finds out which optional BPF helpers the running kernel offers, by loading small programs. */
#pragma once

#include "abi/plan.h"

/* Sets the members of a tc program's plan that say which helpers this kernel lets it call. */
void helpers_probe(struct plan *plan);
/* Returns the name of a helper that psamp needs and the kernel lacks, or NULL. */
const char *helpers_find_missing(void);
