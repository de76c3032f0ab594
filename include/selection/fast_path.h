/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The terms of a match, once they are parsed. */
#pragma once

#include "base/memory.h"
#include "selection/notation.h"

struct term {
	const struct property *property;
	bool negated, starts_group;
	LIST(struct interval) values;
};

struct terms {
	struct term *items;
	size_t count;
};

/* Makes the short form of a first stage that bpf/screen.h runs, for IP version 4 or 6. */
void fast_path_compile(struct fast_path *path, const struct terms *terms, unsigned int version);
