/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * All that an instance knows about itself, pinned as one JSON document in a map. It is replaced
 * whole, so a reader sees either the old or the new. Sequences and settings are kept as the text
 * that users write, which every later release can read.
 */
#pragma once

#include "config/config.h"
#include "loader/attachment.h"
#include "names/pod_names.h"

struct manifest {
	struct catalog catalog;
	struct pod_names pods;
	LIST(struct attachment) attachments; /* by site */
	struct program_ids programs;
	struct instance_totals forgotten; /* the uses that have left the catalog */
	char *settings; /* YAML, with the initialisers in it */
	struct invocation invocation; /* where the settings came from */
	uint64_t network_namespace;
	bool belongs_to_run; /* It belongs to a `run`. */
	bool unfinished; /* A change has begun, so the kernel may be ahead of this or behind it. */
};

int manifest_write(const struct manifest *manifest, const struct pins *pins);
/* A silent -ENOENT if there is none. On failure too, the manifest has to be freed. */
int manifest_read(struct manifest *manifest, const struct pins *pins);
void manifest_free(struct manifest *manifest);

struct attachment *manifest_attachment(const struct manifest *manifest,
				       const struct observation_point *point);
void manifest_sort_attachments(struct manifest *manifest);
/* Drops the attachments that have been removed. */
void manifest_remove_detached(struct manifest *manifest);
/* Cuts the programs down to those of the attachments. */
void manifest_list_programs(struct manifest *manifest);
/* Every use that there has been, by the totals that the catalog now holds. */
struct instance_totals manifest_totals(const struct manifest *manifest);

bool manifest_set_pods(struct manifest *manifest, struct pod_names *names);
