/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The manifest holds all that another process needs to take an instance over. It is one JSON
 * document in a pinned BPF array map. Each write replaces the whole map, so a reader sees either
 * the old or the new document. Composite Selectors and settings are stored as the text that users
 * write, which every later release can read.
 *
 * A struct manifest owns its members, including the links that its attachments hold.
 */
#pragma once

#include "config/config.h"
#include "loader/attachment.h"
#include "names/pod_names.h"

struct manifest {
	/*
	 * The instance was made with ABI_LAYOUT 1 and has no newer program yet. While that is so,
	 * the manifest still names layout 1, so that the older exporter can go on reading it.
	 */
	bool is_layout_1;
	struct catalog catalog;
	struct pod_names pods;
	LIST(struct attachment) attachments; /* sorted by Observation Point */
	struct program_ids programs;
	struct instance_totals forgotten; /* the totals of sequences that have left the catalog */
	char *settings; /* YAML, which includes the hash initialisers */
	struct invocation invocation; /* the command line that gave the settings */
	/* The names of the report options that the last `psamp export` was given. */
	struct strings exporter_options;
	uint64_t network_namespace;
	bool host_forwards; /* as it was when the programs were loaded */
	bool belongs_to_run; /* The instance ends with the `psamp run` that made it. */
	/* A change has begun and not finished, so the kernel's state may differ. See change.h. */
	bool unfinished;
};

/* Pins the manifest, atomically replacing the previous one. Without bpffs it does nothing. */
int manifest_write(const struct manifest *manifest, const struct pins *pins);
/*
 * Reads the pinned manifest. Returns -ENOENT, and logs nothing, if there is none. The caller has to
 * free the manifest even if this fails.
 */
int manifest_read(struct manifest *manifest, const struct pins *pins);
void manifest_free(struct manifest *manifest);

/* Returns the attachment at this point, or NULL. The attachments must be sorted. */
struct attachment *manifest_attachment(const struct manifest *manifest,
				       const struct observation_point *point);
void manifest_sort_attachments(struct manifest *manifest);
/* Deletes from the list the attachments that attachment_remove() has detached. */
void manifest_remove_detached(struct manifest *manifest);
/* Rebuilds `programs` so that it holds only the ids of the attachments' programs. */
void manifest_list_programs(struct manifest *manifest);
/*
 * Returns the sum over all sequences that the instance has ever had. It uses the totals in the
 * catalog, and does not read the counter map.
 */
struct instance_totals manifest_totals(const struct manifest *manifest);

/*
 * Replaces the pod names, and takes ownership of `names`. A sequence whose pod has changed gets a
 * new revision, so that collectors are told. Returns true if the manifest needs to be published.
 */
bool manifest_set_pods(struct manifest *manifest, struct pod_names *names);
