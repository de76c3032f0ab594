// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp top ranks the traffic of interfaces, of captures or of IPFIX sources. */
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/input.h"
#include "base/log.h"
#include "base/value.h"
#include "collect/sources.h"
#include "commands/replay.h"
#include "commands/run.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/unused.h"
#include "config/warnings.h"
#include "kubernetes/cluster.h"
#include "top/final_table.h"
#include "top/live_table.h"
#include "top/service.h"
#include "top/terminal.h"

/* This is the upper byte of the version number. No capture begins with it. */
#define IPFIX_FIRST_BYTE 0

_Static_assert(BY_NAMESPACE == FIRST_KUBERNETES_GROUPING, "--by has the order of enum grouping");

struct top {
	struct ranking ranking;
	struct live_table table;
	bool reads_files;
	uint64_t started; /* the monotonic time from which traffic has been seen */
};

static void take(void *top, const struct origin *origin, const struct record *record)
{
	ranking_take(&((struct top *)top)->ranking, origin, record);
}

static int rank_own(void *context, struct ranking_order order, struct ranking_result *result)
{
	struct top *top = context;

	top->ranking.second = top->table.second;
	ranking_rank(&top->ranking, order, result);
	return 0;
}

static void tick(void *context)
{
	struct top *top = context;

	top->started = top->started ?: clock_monotonic();
	if (top->ranking.is_live)
		live_table_tick(&top->table);
}

static void finish(void *context, const struct config *config)
{
	struct top *top = context;
	struct ranking_result result;

	if (top->ranking.is_live) {
		live_table_close(&top->table);
		return;
	}
	ranking_rank(&top->ranking, top->table.order, &result);
	if (!top->reads_files && top->started)
		result.seconds = (double)(clock_monotonic() - top->started) / SECOND;
	final_table_print(&result, config->format);
	ranking_result_free(&result);
}

static bool reads_captures(const struct config *config)
{
	const char *first = config->files.items[0];

	return !sources_listen(config) && strncmp(first, "file:", strlen("file:")) != 0 &&
	       input_first_byte(first) != IPFIX_FIRST_BYTE;
}

static int feed(struct config *config, const struct invocation *invocation, const struct sink *sink)
{
	if (!config->files.count)
		return run_into(config, invocation, sink);
	config_warn_of_live_options(config);
	if (reads_captures(config))
		return replay_into(config, sink);
	if (config->top.inner || !config->has_default_select)
		return invalid(
			"the reports of an IPFIX source are selected already; leave out the filter, --select and --inner");
	config_warn(config, COMMAND_COLLECT);
	return sources_read(config, sink);
}

static bool can_be_live(const struct config *config)
{
	return config->format == PRINT_TEXT && terminal_is_usable();
}

static int show_own(struct config *config, const struct invocation *invocation,
		    const struct address_names *names)
{
	struct top top = { .table = { .rank = rank_own,
				      .context = &top,
				      .order.by = config->by,
				      .has_names = names },
			   .reads_files = config->files.count && !sources_listen(config) };
	bool is_live = !top.reads_files && can_be_live(config);
	int err;

	ranking_init(&top.ranking, is_live ? GROUPINGS : config->by, is_live, names);
	err = feed(config, invocation,
		   &(struct sink){ .take = take, .tick = tick, .finish = finish, .context = &top });
	ranking_free(&top.ranking);
	return err;
}

static int serve(struct config *config, const struct invocation *invocation,
		 const struct address_names *names)
{
	struct top_server server;
	int err = top_server_open(&server, names);

	err = err
		      ?: feed(config, invocation,
			      &(struct sink){ .take = top_server_take, .context = &server });
	top_server_close(&server);
	return err;
}

static int rank_served(void *fd, struct ranking_order order, struct ranking_result *result)
{
	return top_client_ask(*(const int *)fd, order, true, result);
}

static int show_served(const struct config *config)
{
	int fd = top_client_open(), err;
	struct live_table table = { .rank = rank_served, .context = &fd, .order.by = config->by };
	struct ranking_result result;

	if (fd < 0)
		return invalid(
			"give either interfaces, like -i eth0, or files, like -r day.pcap, or where to listen, like udp://:4739");
	err = top_client_ask(fd, table.order, false, &result);
	table.has_names = result.has_names;
	if (!err && !table.has_names && config->by >= BY_NAMESPACE)
		err = invalid("--by %s needs a server that has --kubernetes",
			      grouping_names[config->by]);
	if (!err && can_be_live(config)) {
		loop_catch_signals();
		for (live_table_tick(&table); !loop_interrupted(); live_table_tick(&table))
			loop_wait(NEVER);
		live_table_close(&table);
	} else if (!err) {
		final_table_print(&result, config->format);
	}
	ranking_result_free(&result);
	close(fd);
	return err ?: table.error;
}

static int command_top(struct config *config, const struct invocation *invocation)
{
	const struct address_names *names = NULL;
	struct cluster cluster = {};
	int err = 0;

	if (!config->files.count && !config_group(config, 0))
		return show_served(config) ?: log_flush_stdout();
	if (config->kubernetes) {
		err = cluster_open(&cluster, config->files.count && !sources_listen(config));
		names = &cluster.names;
	}
	err = err ?: (config->serve ? serve : show_own)(config, invocation, names);
	cluster_close(&cluster);
	return log_flush_stdout() ?: err;
}

const struct subcommand subcommand_top = {
	.name = "top",
	.command = COMMAND_TOP,
	.run = command_top,
	.operands = "IFACE...|URL... ",
	.summary = "show who is using the link: live, in a capture, or in IPFIX",
	.example = "sudo psamp top -i eth0\n"
		   "         psamp top -r day.pcap --by port\n"
		   "         psamp top udp://:4739 --kubernetes --by workload",
};
