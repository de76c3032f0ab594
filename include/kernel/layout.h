/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What a configuration asks for on the links that there are: which sequences, at which sites. */
#pragma once

#include "kernel/manifest.h"

struct placement {
	struct site site;
	struct link *link;
	size_t count;
	struct sequence *sequences[MAX_SEQUENCES];
	uint32_t domains[MAX_SEQUENCES];

	/* For whoever applies it: */
	const struct use *heirs_of[MAX_SEQUENCES]; /* the use that goes on, or NULL for a new one */
	struct point point;
	const struct program *program; /* NULL if the one that is there can stay */
	const struct program *former;
	bool differs, is_new, failed;
};

struct placements {
	struct placement *items; /* by site */
	size_t count;
};

struct layout_request {
	const struct config *config;
	struct links *links;
	const struct manifest *manifest; /* what is there now */
	struct catalog *catalog; /* receives the sequences */
	/* Otherwise a link that cannot be served is marked as refused and left out. */
	bool strict;
	const struct config *earlier; /* An interface that this names is no typing error. */
	bool uses_ipsec; /* tc then takes the place of generic XDP. */
};

int layout_build(struct placements *placements, const struct layout_request *request);
/* Appends the names and globs that match no link. Of a list with commas, it appends such parts. */
void layout_find_unmatched(const struct strings *patterns, const struct links *links,
			   struct strings *unmatched);
/* Warns of each name or glob that matches no link. Returns whether there is any glob. */
bool layout_warn_of_globs(const struct config *config, const struct links *links);
