// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The output for stdout. */
#include "base/clock.h"
#include "base/log.h"
#include "print/print.h"
#include "report/output.h"

struct standard_output {
	struct output output;
	struct printer printer;
	struct origin origin;
	bool started;
};

static void stdout_configure(struct output *output,
			     const struct config *config __attribute__((unused)))
{
	struct standard_output *self = (struct standard_output *)output;

	if (!self->started)
		output->owner->teach(output->owner->context, output);
	self->started = true;
}

static void stdout_flush(struct output *output)
{
	if (!output->finished && (fflush(stdout) || ferror(stdout))) {
		/* A reader like `head` that has seen enough is no failure. */
		output->finished = true;
		output->failed = errno != EPIPE;
		if (output->failed)
			log_error("cannot write to stdout: %m");
	}
	if (output->finished)
		books_lose(&output->books, LOSS_SEND_FAILED, books_queued(&output->books), 0);
	else
		output->books.delivered += books_queued(&output->books);
}

static void stdout_add(struct output *output, const struct record *records, size_t count)
{
	struct standard_output *self = (struct standard_output *)output;

	for (size_t i = 0; i < count; i++) {
		struct record record = records[i];

		record.export_time = clock_wall() / SECOND;
		output->books.selected += record_is_report(&record);
		printer_print(&self->printer, &self->origin, &record);
	}
	if (ferror(stdout))
		stdout_flush(output);
}

static void stdout_close(struct output *output)
{
	struct standard_output *self = (struct standard_output *)output;

	if (self->started)
		printer_close(&self->printer);
	stdout_flush(output);
}

int stdout_open(const struct config *config, const struct output_owner *owner,
		struct output **output)
{
	static const struct output_ops ops = { stdout_configure, stdout_add, stdout_flush,
					       stdout_close };
	struct standard_output *self;
	struct printer printer;
	int err = printer_init(&printer, config->format, false);

	if (err)
		return err;
	self = memory_zeroed(sizeof(*self));
	*self = (struct standard_output){ { &ops, owner, string_copy("stdout") }, printer };
	*output = &self->output;
	return 0;
}
