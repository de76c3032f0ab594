/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where records go: to a collector or a file as IPFIX, or to stdout for people and scripts. */
#pragma once

#include <unistd.h>

#include "config/config.h"
#include "report/reporter.h"
#include "transport/transport.h"

struct output;

/* What an output needs of the exporter. */
struct output_owner {
	const struct report_context *report_context;
	bool live; /* Otherwise an output waits for its collector, and drops nothing. */
	loop_fn *socket_changed;
	void *context;
};

/* Those after `close` may be NULL. */
struct output_ops {
	/* The first call takes the output into use. */
	void (*configure)(struct output *output, const struct config *config);
	void (*report)(struct output *output, const struct report *report);
	/* Describes the sequences that have changed since this revision of the catalog. */
	void (*describe)(struct output *output, uint64_t revision);
	/* Sends the counters of one sequence. */
	void (*statistics)(struct output *output, const struct selection_sequence *seq);
	void (*flush)(struct output *output);
	/* Frees all but the output itself and its name, so that the final books can be read. */
	void (*close)(struct output *output);

	/* Sends the output's own statistics. */
	void (*export_stats)(struct output *output);
	/* Refuses a configuration that the output cannot change to, and logs why. */
	int (*check)(const struct output *output, const struct config *config);
	/* Called on SIGHUP, to look again at names, routes and files. */
	void (*review)(struct output *output);
	/* True while something that it was given has yet to arrive. */
	bool (*is_busy)(const struct output *output);
	/* Counts the reports that wait as lost. */
	void (*give_up)(struct output *output);
	/* Called at each --template-interval. */
	void (*refresh)(struct output *output);
	/* When the oldest record in its queue went in, or NEVER. */
	uint64_t (*waiting_since)(const struct output *output);
};

struct output {
	const struct output_ops *ops;
	const struct output_owner *owner;
	char *name;
	struct export_stats stats;
	struct transport *transport; /* NULL for stdout */
	bool failed; /* Something was lost that should not have been. */
	bool finished; /* Nobody will read any more of it. */
};
