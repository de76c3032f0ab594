// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The output for stdout. */
#include <stdlib.h>

#include "base/log.h"
#include "report/output.h"
#include "report/print.h"

struct printer {
	struct output output;
	enum format format;
	uint64_t buffered;
	struct print_memory memory;
};

static void printer_flush(struct output *output)
{
	struct printer *printer = (struct printer *)output;

	if (!output->finished && (fflush(stdout) || ferror(stdout))) {
		/* A reader like `head` that has seen enough is no failure. */
		output->finished = true;
		output->failed = errno != EPIPE;
		if (output->failed)
			log_error("cannot write to stdout: %m");
	}
	*(output->finished ? &output->send_failed : &output->delivered) += printer->buffered;
	printer->buffered = 0;
}

static void printer_add(struct output *output, const struct record *records, size_t count)
{
	struct printer *printer = (struct printer *)output;

	for (const struct record *record = records; record < records + count; record++) {
		printer->buffered += record_is_report(record);
		if (printer->format == FORMAT_JSON)
			print_json(stdout, record);
		else
			print_text(stdout, record, &printer->memory);
	}
	if (ferror(stdout))
		printer_flush(output);
}

static size_t printer_room(const struct output *output __attribute__((unused)))
{
	return SIZE_MAX;
}

struct output *printer_open(enum format format)
{
	struct printer *printer = memory_zeroed(sizeof(*printer));

	printer->format = format;
	printer->output = (struct output){
		.name = string_copy("stdout"),
		.add = printer_add,
		.flush = printer_flush,
		.room = printer_room,
		.close = printer_flush,
	};
	return &printer->output;
}
