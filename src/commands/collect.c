// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp collect and psamp trace: the same sources, and three things to do with their records. */
#include <unistd.h>

#include "analysis/summary.h"
#include "analysis/trace.h"
#include "base/log.h"
#include "collect/file_source.h"
#include "collect/listener.h"
#include "commands/commands.h"

/* Exactly one of the last three is set. */
struct job {
	struct collector collector;
	struct listeners listeners;
	uint64_t reports;
	struct printer *printer;
	struct summary *summary;
	struct trace *trace;
};

static void take(void *context, const struct origin *origin, const struct record *record)
{
	struct job *job = context;

	if (job->reports && job->reports == job->collector.config->count)
		return;
	if (job->printer)
		printer_print(job->printer, origin, record);
	else if (job->summary)
		summary_take(job->summary, origin, record);
	else
		trace_take(job->trace, origin, record);
	job->reports += record_is_report(record);
	job->collector.done |= (job->reports && job->reports == job->collector.config->count) ||
			       ferror_unlocked(stdout);
}

static void idle(void *context)
{
	struct job *job = context;

	job->collector.done |= fflush(stdout) != 0;
	if (job->trace && job->trace->live)
		trace_advance_live(job->trace);
}

static bool goes_on(const struct job *job)
{
	static int quiet = -1;

	if (quiet < 0)
		quiet = job->printer && isatty(STDOUT_FILENO);
	if (!quiet)
		file_sources_show_progress(false);
	return !job->collector.done && !loop_interrupted();
}

static int read_one_by_one(struct job *job)
{
	int err = 0;

	for_each(source, &job->collector.config->files) {
		struct file_source *file_source = NULL;
		int status;

		if (url_is_listener(*source) || !goes_on(job))
			continue;
		status = file_source_open(&file_source, &job->collector, *source) ?: 1;
		while (status > 0 && goes_on(job))
			status = file_source_step(file_source);
		if (file_source)
			err = file_source_close(file_source) ?: err;
		err = status < 0 ? status : err;
	}
	return err;
}

struct lane {
	struct file_source *file_source; /* NULL at its end */
	uint64_t time_ns;
};

/* Always reads on in the file that is furthest behind, so only a window's reports are held. */
static int read_side_by_side(struct job *job)
{
	LIST(struct lane) lanes = {};
	struct lane *behind;
	int err = 0;

	for_each(source, &job->collector.config->files)
		if (!err && !url_is_listener(*source))
			err = file_source_open(&list_add(&lanes)->file_source, &job->collector,
					       *source);
	for (bool opened = !err; opened && goes_on(job);) {
		int status;

		behind = NULL;
		for_each(lane, &lanes)
			if (lane->file_source && (!behind || lane->time_ns < behind->time_ns))
				behind = lane;
		if (!behind)
			break;
		trace_advance(job->trace, behind->time_ns);
		job->trace->latest_ns = behind->time_ns;
		status = file_source_step(behind->file_source);
		behind->time_ns = job->trace->latest_ns;
		if (status <= 0) {
			err = file_source_close(behind->file_source) ?: status ?: err;
			behind->file_source = NULL;
		}
	}
	for_each(lane, &lanes)
		if (lane->file_source)
			file_source_close(lane->file_source);
	free(lanes.items);
	return err;
}

static void print_result(const struct job *job, json_t *result)
{
	if (job->collector.config->format == PRINT_JSON) {
		json_dumpf(memory_checked(result), stdout,
			   JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
		putchar('\n');
	} else {
		(job->trace ? trace_print : summary_print)(result);
	}
	json_decref(result);
}

static int run(struct job *job, const struct config *config)
{
	struct collector *collector = &job->collector;
	bool started, listened;
	int err;

	collector_init(collector, config);
	collector->shared.take = take;
	collector->shared.context = collector->context = job;
	collector->idle = idle;
	loop_catch_signals();
	config_warn(config, job->trace ? COMMAND_TRACE : COMMAND_COLLECT);
	err = file_sources_check(config) ?: listeners_open(&job->listeners, collector);
	started = !err;
	listened = job->listeners.count;
	if (started) {
		err = (job->trace ? read_side_by_side : read_one_by_one)(job);
		file_sources_show_progress(true);
		listeners_serve(&job->listeners, collector);
	}
	listeners_close(&job->listeners);
	if (started && job->printer)
		printer_close(job->printer);
	else if (started)
		print_result(job,
			     job->trace ? trace_result(job->trace) : summary_result(job->summary));
	err = log_flush_stdout() ?: err;
	/* Anybody can send a listener rubbish, but a damaged file is a failure. */
	return collector_close(collector) && !listened ? -EBADMSG : err;
}

static bool listens(const struct config *config)
{
	for_each(source, &config->files)
		if (url_is_listener(*source))
			return true;
	return false;
}

int command_collect(struct config *config,
		    const struct invocation *invocation __attribute__((unused)))
{
	bool several = listens(config) || config->files.count > 1;
	struct printer printer;
	struct summary summary;
	int err;

	if (!config_is_given(config, "with-origin"))
		config->with_origin = several && config->format == PRINT_TEXT;
	if (!config->summary)
		return printer_init(&printer, config->format, config->with_origin)
			       ?: run(&(struct job){ .printer = &printer }, config);
	summary_init(&summary);
	err = run(&(struct job){ .summary = &summary }, config);
	summary_free(&summary);
	return err;
}

int command_trace(struct config *config,
		  const struct invocation *invocation __attribute__((unused)))
{
	struct trace trace;
	int err;

	trace_init(&trace, config->window, listens(config));
	err = run(&(struct job){ .trace = &trace }, config);
	trace_free(&trace);
	return err;
}
