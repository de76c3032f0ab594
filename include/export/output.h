/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The interface between the exporter and its outputs. An output sends records to one collector or
 * file (transport_output.h), or prints them on stdout (stdout_output.h). The exporter owns every
 * output.
 */
#pragma once

#include <unistd.h>

#include "config/config.h"
#include "report/reporter.h"
#include "transport/transport.h"

struct output;

/* The parts of the exporter that an output uses. */
struct output_owner {
	const struct report_context *report_context;
	/* This is false in a replay, where an output waits for its collector and drops nothing. */
	bool live;
	/* Called with `context` when the output has a new socket, before that sends anything. */
	loop_fn *socket_changed;
	void *context;
};

/* The operations after `close` may be NULL. */
struct output_ops {
	/* Applies the configuration. The first call also starts the output. */
	void (*configure)(struct output *output, const struct config *config);
	void (*report)(struct output *output, const struct report *report);
	/* Describes the sequences that have changed since this revision of the catalog. */
	void (*describe)(struct output *output, uint64_t revision);
	/* Sends the counters of one sequence. */
	void (*statistics)(struct output *output, const struct selection_sequence *seq);
	void (*flush)(struct output *output);
	/* Frees all but the structure and its name, so the final statistics can still be read. */
	void (*close)(struct output *output);

	/* Sends what the format has to say when the exporter stops. */
	void (*finish)(struct output *output);
	/* Sends the output's own statistics. */
	void (*export_stats)(struct output *output);
	/* Refuses a configuration that the output cannot change to, and logs why. */
	int (*check)(const struct output *output, const struct config *config);
	/* Checks the collector's name and route again, or the file. It is called on SIGHUP. */
	void (*review)(struct output *output);
	/* Returns true while the output is connecting or has records left to deliver. */
	bool (*is_busy)(const struct output *output);
	/* Empties the queue, and counts its reports as lost. */
	void (*give_up)(struct output *output);
	/* Sends the templates again if the transport needs that, at each --template-interval. */
	void (*refresh)(struct output *output);
	/* Returns the monotonic time at which the oldest entry was queued, or NEVER. */
	uint64_t (*waiting_since)(const struct output *output);
};

struct output {
	const struct output_ops *ops;
	const struct output_owner *owner;
	char *name;
	struct export_stats stats;
	struct transport *transport; /* NULL for stdout */
	/* These two are as in struct format_ops. */
	uint64_t max_delay;
	unsigned int router_details;
	bool failed; /* Writing or sending has failed in a way that makes the command fail. */
	/* The reader has gone or the transport has given up, so nothing more can be delivered. */
	bool finished;
};
