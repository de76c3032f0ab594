// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp top ranks the traffic of interfaces, of captures or of IPFIX sources. */
#include <string.h>

#include "base/clock.h"
#include "base/input.h"
#include "base/log.h"
#include "base/value.h"
#include "collect/sources.h"
#include "commands/replay.h"
#include "commands/run.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/warnings.h"
#include "top/final_table.h"
#include "top/live_table.h"
#include "top/terminal.h"

/* This is the upper byte of the version number. No capture begins with it. */
#define IPFIX_FIRST_BYTE 0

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
	uint64_t span = top->reads_files || !top->started
				? top->ranking.last_ns - top->ranking.first_ns
				: clock_monotonic() - top->started;

	if (top->ranking.is_live)
		live_table_close(&top->table);
	else
		final_table_print(&top->ranking, (double)span / SECOND, config->format);
}

static bool reads_captures(const struct config *config)
{
	const char *first = config->files.items[0];

	return !sources_listen(config) && strncmp(first, "file:", strlen("file:")) != 0 &&
	       input_first_byte(first) != IPFIX_FIRST_BYTE;
}

static int read_reports(const struct config *config, const struct sink *sink)
{
	if (config->top.inner || !config->has_default_select)
		return invalid(
			"the reports of an IPFIX source are selected already; leave out the filter, --select and --inner");
	config_warn(config, COMMAND_COLLECT);
	return sources_read(config, sink);
}

static int command_top(struct config *config, const struct invocation *invocation)
{
	struct top top = { .table.ranking = &top.ranking,
			   .reads_files = config->files.count && !sources_listen(config) };
	struct sink sink = { .take = take, .tick = tick, .finish = finish, .context = &top };
	int err;

	ranking_init(&top.ranking, config->by,
		     !top.reads_files && config->format == PRINT_TEXT && terminal_is_usable());
	if (!config->files.count)
		err = run_into(config, invocation, &sink);
	else if (reads_captures(config))
		err = replay_into(config, &sink);
	else
		err = read_reports(config, &sink);
	ranking_free(&top.ranking);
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
		   "         psamp top udp://:4739",
};
