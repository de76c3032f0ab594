// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The output for stdout. */
#include "base/log.h"
#include "report/output.h"
#include "report/print.h"

struct printer {
	struct output output;
	enum format format;
	bool started;
	struct print_memory memory;
};

static void printer_configure(struct output *output, const struct config *config)
{
	struct printer *printer = (struct printer *)output;

	if (printer->started)
		return;
	printer->started = true;
	printer->format = config->format;
	output->owner->teach(output->owner->context, output);
}

static void printer_flush(struct output *output)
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

static void printer_add(struct output *output, const struct record *records, size_t count)
{
	struct printer *printer = (struct printer *)output;

	for (const struct record *record = records; record < records + count; record++) {
		output->books.selected += record_is_report(record);
		if (printer->format == FORMAT_JSON)
			print_json(stdout, record);
		else
			print_text(stdout, record, &printer->memory);
	}
	if (ferror(stdout))
		printer_flush(output);
}

struct output *printer_open(const struct output_owner *owner)
{
	static const struct output_ops ops = { printer_configure, printer_add, printer_flush,
					       printer_flush };
	struct printer *printer = memory_zeroed(sizeof(*printer));

	printer->output = (struct output){ &ops, owner, string_copy("stdout") };
	return &printer->output;
}
