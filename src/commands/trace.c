// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp trace joins reports by their digests, and prints paths, one-way delay and loss. */

#include "analysis/trace_result.h"
#include "collect/sources.h"
#include "commands/subcommand.h"
#include "config/warnings.h"
#include "kubernetes/cluster.h"
#include "print/print.h"

static void take(void *trace, const struct origin *origin, const struct record *record)
{
	trace_take(trace, origin, record);
}

static void tick(void *context)
{
	if (((struct trace *)context)->live)
		trace_advance_live(context);
}

static void advance(void *trace, uint64_t time_ns)
{
	trace_advance(trace, time_ns);
}

static void finish(void *trace, const struct config *config)
{
	print_result(trace_result(trace), config->format, trace_print);
}

static int command_trace(struct config *config,
			 const struct invocation *invocation __attribute__((unused)))
{
	struct trace trace;
	struct cluster cluster = {};
	int err = config->kubernetes ? cluster_open(&cluster, !sources_listen(config)) : 0;

	trace_init(&trace, config->window, sources_listen(config));
	config_warn(config, COMMAND_TRACE);
	trace.interpretations.address_names = config->kubernetes ? &cluster.names : NULL;
	err = err
		      ?: sources_read(config, &(struct sink){ .take = take,
							      .tick = tick,
							      .finish = finish,
							      .advance = advance,
							      .latest_ns = &trace.latest_ns,
							      .context = &trace });
	trace_free(&trace);
	cluster_close(&cluster);
	return err;
}

const struct subcommand subcommand_trace = {
	.name = "trace",
	.command = COMMAND_TRACE,
	.run = command_trace,
	.operands = "SOURCE... ",
	.summary = "join reports by digest: paths, one-way delay and loss",
	.example = "psamp trace client.ipfix router.ipfix server.ipfix",
};
