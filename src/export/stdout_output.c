// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/stdout_output.h"

#include <poll.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/value.h"
#include "print/print.h"

#define STALL_POLL_MS 100
#define STALL_TIMEOUT (2 * SECOND)

struct standard_output {
	struct output output;
	struct printer printer;
	struct reporter reporter;
	struct origin origin;
	bool started;
};

/*
 * Writes to stdout, and waits for a slow reader without a time limit. Once psamp has been told to
 * stop, it gives up after STALL_TIMEOUT.
 */
static ssize_t write_or_give_up(void *cookie __attribute__((unused)), const char *bytes,
				size_t length)
{
	static uint64_t deadline;
	size_t done = 0;

	while (done < length) {
		ssize_t written = 0;

		if (poll(&(struct pollfd){ .fd = STDOUT_FILENO, .events = POLLOUT }, 1,
			 STALL_POLL_MS) > 0) {
			written = write(STDOUT_FILENO, bytes + done, MIN(length - done, PIPE_BUF));
		} else if (!deadline) {
			deadline = loop_stop_is_wanted() ? clock_monotonic() + STALL_TIMEOUT : 0;
		} else if (clock_monotonic() >= deadline) {
			errno = ETIMEDOUT;
			written = -1;
		}
		if (written < 0)
			break;
		done += written;
	}
	return (ssize_t)done;
}

/*
 * A live exporter blocks signals, so it would not notice SIGINT or SIGTERM during a write to a full
 * pipe or socket. For those, stdout is replaced by a stream that uses write_or_give_up().
 */
static void guard_stdout(void)
{
	struct stat status;

	if (fileno(stdout) >= 0 && !fstat(STDOUT_FILENO, &status) &&
	    (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
		stdout = memory_checked(fopencookie(
			NULL, "w", (cookie_io_functions_t){ .write = write_or_give_up }));
}

static int stdout_check(const struct output *output, const struct config *config)
{
	enum print_format format = ((const struct standard_output *)output)->printer.format;

	if ((format == PRINT_PCAP) != (config->format == PRINT_PCAP))
		return invalid(
			"--format: one stream cannot hold both a capture and lines; stop psamp and start it again");
	return 0;
}

static void stdout_configure(struct output *output, const struct config *config)
{
	struct standard_output *self = (struct standard_output *)output;
	bool changes = (int)self->printer.format != config->format;

	self->printer.format = config->format;
	if (!self->started || changes)
		reporter_start(&self->reporter);
	self->started = true;
}

static void stdout_flush(struct output *output)
{
	if (!output->finished && (fflush(stdout) || ferror(stdout))) {
		/* EPIPE is not a failure: a reader such as `head` has just seen enough. */
		output->finished = true;
		output->failed = errno != EPIPE;
		if (output->failed)
			log_error("cannot write to stdout: %m");
	}
	if (output->finished)
		export_stats_lose(&output->stats, LOSS_SEND_FAILED,
				  export_stats_queued(&output->stats), 0);
	else
		output->stats.delivered += export_stats_queued(&output->stats);
}

static void print_records(void *context, const struct record *records, size_t count)
{
	struct standard_output *self = context;
	struct output *output = &self->output;

	for (size_t i = 0; i < count; i++) {
		struct record record = records[i];

		record.export_time = clock_wall() / SECOND;
		output->stats.selected += record_is_report(&record);
		if (!ferror(stdout))
			printer_print(&self->printer, &self->origin, &record);
	}
	if (ferror(stdout))
		stdout_flush(output);
}

static void stdout_report(struct output *output, const struct report *report)
{
	struct standard_output *self = (struct standard_output *)output;

	self->printer.tunnel = &report->sample->tunnel;
	reporter_report(&self->reporter, report);
	self->printer.tunnel = NULL;
}

static void stdout_describe(struct output *output, uint64_t revision)
{
	reporter_describe(&((struct standard_output *)output)->reporter, revision);
}

static void stdout_statistics(struct output *output, const struct selection_sequence *seq)
{
	reporter_statistics(&((struct standard_output *)output)->reporter, seq);
}

static void stdout_close(struct output *output)
{
	struct standard_output *self = (struct standard_output *)output;

	if (self->started)
		printer_close(&self->printer);
	reporter_free(&self->reporter);
	stdout_flush(output);
}

int stdout_open(const struct config *config, const struct output_owner *owner,
		struct output **output)
{
	static const struct output_ops ops = { .configure = stdout_configure,
					       .report = stdout_report,
					       .describe = stdout_describe,
					       .statistics = stdout_statistics,
					       .flush = stdout_flush,
					       .close = stdout_close,
					       .check = stdout_check };
	struct standard_output *self;
	struct printer printer;
	int err;

	if (owner->live)
		guard_stdout();
	err = printer_init(&printer, config->format, false);

	if (err)
		return err;
	self = memory_zeroed(sizeof(*self));
	*self = (struct standard_output){
		.output = { .ops = &ops, .owner = owner, .name = string_copy("stdout") },
		.printer = printer,
		.reporter = { .context = owner->report_context,
			      .add = print_records,
			      .sink = self,
			      .room = IPFIX_MAX_MESSAGE - IPFIX_HEADER_BYTES }
	};
	*output = &self->output;
	return 0;
}
