// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp collect prints the records of IPFIX sources, or a summary of them. */

#include "analysis/summary.h"
#include "analysis/summary_text.h"
#include "collect/sources.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/warnings.h"
#include "print/print.h"

static void print_record(void *printer, const struct origin *origin, const struct record *record)
{
	printer_print(printer, origin, record);
}

static void end_printing(void *printer, const struct config *config __attribute__((unused)))
{
	printer_close(printer);
}

static void add_to_summary(void *summary, const struct origin *origin, const struct record *record)
{
	summary_take(summary, origin, record);
}

static void print_summary(void *summary, const struct config *config)
{
	print_result(summary_result(summary), config->format, summary_print);
}

static int command_collect(struct config *config,
			   const struct invocation *invocation __attribute__((unused)))
{
	bool several = sources_listen(config) || config->files.count > 1;
	struct printer printer;
	struct summary summary;
	int err;

	if (!config_is_given(config, "with-origin"))
		config->with_origin = several && config->format == PRINT_TEXT;
	config_warn(config, COMMAND_COLLECT);
	if (!config->summary)
		return printer_init(&printer, config->format, config->with_origin)
			       ?: sources_read(config, &(struct sink){ .take = print_record,
								       .finish = end_printing,

								       .context = &printer });
	summary_init(&summary);
	err = sources_read(config, &(struct sink){ .take = add_to_summary,
						   .finish = print_summary,
						   .context = &summary });
	summary_free(&summary);
	return err;
}

const struct subcommand subcommand_collect = {
	.name = "collect",
	.command = COMMAND_COLLECT,
	.run = command_collect,
	.operands = "SOURCE... ",
	.summary = "decode IPFIX from files, captures, or a URL to listen on",
	.example = "psamp collect udp://:4739 --format pcap | wireshark -k -i -",
};
