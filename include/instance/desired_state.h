/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What a configuration asks for on the links that there are: which sequences, at which sites. */
#pragma once

#include "instance/manifest.h"

struct desired_hook {
	struct observation_point point;
	struct netdev *netdev;
	size_t count;
	struct composite_selector *composites[MAX_SEQUENCES];
	uint32_t domains[MAX_SEQUENCES];

	/* For whoever applies it: */
	const struct selection_sequence
		*kept[MAX_SEQUENCES]; /* the use that goes on, or NULL for a new one */
	struct iface_slots iface;
	const struct program *program; /* NULL if the one that is there can stay */
	const struct program *former;
	bool differs, is_new, failed;
};

struct desired_state {
	struct desired_hook *items; /* by site */
	size_t count;
};

struct desired_request {
	const struct config *config;
	struct netdevs *netdevs;
	const struct manifest *manifest; /* what is there now */
	struct catalog *catalog; /* receives the sequences */
	/* Otherwise a link that cannot be served is marked as refused and left out. */
	bool is_requested;
	const struct config *earlier; /* An interface that this names is no typing error. */
	bool uses_ipsec; /* tc then takes the place of generic XDP. */
};

int desired_state_build(struct desired_state *desired_state, const struct desired_request *request);
/* Appends the names and globs that match no link. Of a list with commas, it appends such parts. */
void desired_state_find_unmatched(const struct strings *patterns, const struct netdevs *netdevs,
				  struct strings *unmatched);
/* Warns of each name or glob that matches no link. Returns whether there is any glob. */
bool desired_state_warn_of_globs(const struct config *config, const struct netdevs *netdevs);
