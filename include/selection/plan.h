/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Puts sequences and settings together as the plan that the selection code runs. */
#pragma once

#include "selection/composite.h"

struct plan_settings {
	enum section section;
	uint32_t snaplen, wakeup_bytes, lookups;
	bool headers_only, ordered, numbered, live;
	bool seeded; /* Otherwise the key comes from the kernel's generator. */
	uint64_t seed;
};

bool plan_settings_equal(const struct plan_settings *a, const struct plan_settings *b);
void plan_build(struct plan *plan, const struct plan_settings *settings, enum direction direction,
		struct composite_selector *const *composites, size_t count);
