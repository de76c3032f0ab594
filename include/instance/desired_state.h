/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Works out what a configuration asks for on the interfaces that exist: which Composite Selectors
 * are to run at which Observation Points. It changes nothing in the kernel, so `psamp check` uses
 * it too.
 */
#pragma once

#include "instance/manifest.h"

/* One Observation Point, with its Composite Selectors and the Observation Domain of each. */
struct desired_hook {
	struct observation_point point;
	struct netdev *netdev;
	size_t count;
	struct composite_selector *composites[MAX_SEQUENCES];
	uint32_t domains[MAX_SEQUENCES];

	/* The steps of a change fill in the remaining members. */

	/* For each Composite Selector, the sequence that is kept, or NULL if one is added. */
	const struct selection_sequence *kept[MAX_SEQUENCES];
	/* The counter slots that the program is given for this interface. */
	struct iface_slots iface;
	const struct program *program; /* the program to run, or NULL if the present one stays */
	/* The program that it has replaced, if this process loaded that one. */
	const struct program *former;
	/*
	 * `differs`: the point gains or loses a sequence. `is_new`: the manifest had no attachment
	 * at this point. `failed`: attaching has failed, so the point is left out.
	 */
	bool differs, is_new, failed;
};

struct desired_state {
	struct desired_hook *items; /* sorted by Observation Point */
	size_t count;
};

struct desired_request {
	const struct config *config;
	struct netdevs *netdevs;
	const struct manifest *manifest; /* the instance's present state */
	struct catalog *catalog; /* receives the Composite Selectors */
	/*
	 * If this is true, an interface that cannot be sampled is an error. Otherwise that
	 * interface is marked as refused and left out.
	 */
	bool is_requested;
	/*
	 * The previous settings, or NULL. A missing interface that they also name is not treated as
	 * a typing error.
	 */
	const struct config *earlier;
	/*
	 * IPsec or an ifb device may pass a packet through generic XDP twice, so tc takes its
	 * place.
	 */
	bool avoids_generic_xdp;
};

/* Fills a zeroed `desired_state`. The caller frees its `items`, even after a failure. */
int desired_state_build(struct desired_state *desired_state, const struct desired_request *request);
/*
 * Appends to `unmatched` the names and globs that match no interface. If a pattern is a
 * comma-separated list, it appends each part that matches none.
 */
void desired_state_find_unmatched(const struct strings *patterns, const struct netdevs *netdevs,
				  struct strings *unmatched);
/*
 * Warns about each name or glob that matches no interface. Returns true if the configuration
 * selects any interfaces by a glob.
 */
bool desired_state_warn_of_globs(const struct config *config, const struct netdevs *netdevs);
