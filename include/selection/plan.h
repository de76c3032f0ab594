/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Puts the Composite Selectors of one Observation Point and the settings together as a plan. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/plan.h"
#include "selection/composite.h"

struct plan_settings {
	enum section section;
	uint32_t snaplen, write_snaplen, wakeup_bytes;
	uint32_t lookups; /* the HAS_ bits of the lookups that reports need */
	uint32_t router_lookups; /* those that reports take too, if the host forwards packets */
	struct tunnel_ports tunnel_ports;
	bool headers_only, ordered, numbered, live;
	bool seeded; /* Otherwise the secrets come from the kernel's generator. */
	uint64_t seed;
};

/* Returns true if a program that was loaded with one of these can stay under the other. */
bool plan_settings_equal(const struct plan_settings *a, const struct plan_settings *b);
/* Fills in the whole plan, except for what the loader finds out about the kernel. */
void plan_build(struct plan *plan, const struct plan_settings *settings, enum direction direction,
		struct composite_selector *const *composites, size_t count);
