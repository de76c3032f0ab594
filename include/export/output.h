/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where records go: to a collector or a file as IPFIX, or to stdout for people and scripts. */
#pragma once

#include "config/config.h"
#include "ipfix/record.h"
#include "report/export_stats.h"
#include "transport/transport.h"

struct output;

/* What an output needs of the exporter. */
struct output_owner {
	struct templates *templates;
	bool live; /* Otherwise an output waits for its collector, and drops nothing. */
	/* Gives this output alone all that a collector must know before any report. */
	void (*teach)(void *context, struct output *output);
	loop_fn *socket_changed;
	void *context;
};

/* Those after `close` may be NULL. */
struct output_ops {
	/* The first call takes the output into use. */
	void (*configure)(struct output *output, const struct config *config);
	/* The records, all of one domain, stay together. */
	void (*add)(struct output *output, const struct record *records, size_t count);
	void (*flush)(struct output *output);
	/* Frees all but the output itself and its name, so that the final books can be read. */
	void (*close)(struct output *output);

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

/* Checks an export without touching it, and returns how long its messages may be at first. */
int session_check(const char *url, const struct config *config, bool is_new);
int session_open(const char *url, const struct config *config, const struct output_owner *owner,
		 struct output **output);
int stdout_open(const struct config *config, const struct output_owner *owner,
		struct output **output);

/* The most that add() takes at a time, Set headers included. */
static inline size_t output_room(const struct output *output)
{
	return (output->transport ? output->transport->message_size : IPFIX_MAX_MESSAGE) -
	       IPFIX_HEADER_BYTES;
}
