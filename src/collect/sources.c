// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/sources.h"

#include <unistd.h>

#include "base/log.h"
#include "base/progress.h"
#include "collect/file_source.h"
#include "collect/listener.h"

struct job {
	struct collector collector;
	struct listeners listeners;
	uint64_t reports;
	const struct sink *sink;
};

static void take(void *context, const struct origin *origin, const struct record *record)
{
	struct job *job = context;

	if (job->reports && job->reports == job->collector.config->count)
		return;
	job->sink->take(job->sink->context, origin, record);
	job->reports += record_is_report(record);
	job->collector.done |= log_stdout_error() ||
			       (job->reports && job->reports == job->collector.config->count);
}

static void idle(void *context)
{
	struct job *job = context;

	if (job->sink->tick)
		job->sink->tick(job->sink->context);
	fflush(stdout);
	job->collector.done |= log_stdout_error() != 0;
}

static bool should_continue(const struct job *job)
{
	return !job->collector.done && !loop_interrupted();
}

static int read_one_by_one(struct job *job)
{
	int err = 0;

	for_each(source, &job->collector.config->files) {
		struct file_source *file_source = NULL;
		int status;

		if (url_is_listener(*source) || !should_continue(job))
			continue;
		status = file_source_open(&file_source, &job->collector, *source) ?: 1;
		while (status > 0 && should_continue(job))
			status = file_source_step(file_source);
		if (file_source)
			err = file_source_close(file_source) ?: err;
		err = status < 0 ? status : err;
	}
	return err;
}

struct open_file {
	/* This is NULL once the file has been read to its end. */
	struct file_source *file_source;
	uint64_t time_ns;
};

/*
 * Always reads from the file whose time is furthest behind, so that the sink has to hold only the
 * reports of one window.
 */
static int read_side_by_side(struct job *job)
{
	LIST(struct open_file) files = {};
	struct open_file *behind;
	int err = 0;

	for_each(source, &job->collector.config->files)
		if (!err && !url_is_listener(*source))
			err = file_source_open(&list_add(&files)->file_source, &job->collector,
					       *source);
	for (bool opened = !err; opened && should_continue(job);) {
		int status;

		behind = NULL;
		for_each(file, &files)
			if (file->file_source && (!behind || file->time_ns < behind->time_ns))
				behind = file;
		if (!behind)
			break;
		job->sink->advance(job->sink->context, behind->time_ns);
		*job->sink->latest_ns = behind->time_ns;
		status = file_source_step(behind->file_source);
		behind->time_ns = *job->sink->latest_ns;
		if (status <= 0) {
			err = file_source_close(behind->file_source) ?: status ?: err;
			behind->file_source = NULL;
		}
	}
	for_each(file, &files)
		if (file->file_source)
			file_source_close(file->file_source);
	free(files.items);
	return err;
}

int sources_read(const struct config *config, const struct sink *sink)
{
	struct job *job = &(struct job){ .sink = sink };
	struct collector *collector = &job->collector;
	bool started, listened;
	int err;

	collector_init(collector, config);
	collector->shared.take = take;
	collector->shared.context = collector->context = job;
	collector->idle = idle;
	loop_catch_signals();
	err = file_sources_check(config) ?: listeners_open(&job->listeners, collector);
	started = !err;
	listened = job->listeners.count;
	if (started) {
		err = (sink->advance ? read_side_by_side : read_one_by_one)(job);
		progress_stop();
		listeners_serve(&job->listeners, collector);
	}
	listeners_close(&job->listeners);
	if (started && sink->finish)
		sink->finish(sink->context, config);
	err = log_flush_stdout() ?: err;
	/*
	 * Malformed messages are an error only if all sources are files, because anyone can send
	 * them to a listener.
	 */
	return collector_close(collector) && !listened ? -EBADMSG : err;
}

bool sources_listen(const struct config *config)
{
	for_each(source, &config->files)
		if (url_is_listener(*source))
			return true;
	return false;
}
