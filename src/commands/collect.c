// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp collect prints the records of IPFIX sources, or a summary of them. */

#include "analysis/summary.h"
#include "analysis/summary_text.h"
#include "collect/sources.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/warnings.h"
#include "kubernetes/cluster.h"
#include "print/held_records.h"

static void print_record(void *held, const struct origin *origin, const struct record *record)
{
	held_records_add(held, origin, record);
}

static void print_due(void *held)
{
	held_records_release(held, false);
}

static void end_printing(void *context, const struct config *config __attribute__((unused)))
{
	struct held_records *held = context;

	held_records_release(held, true);
	printer_close(held->printer);
}

static int print_records(const struct config *config, const struct address_names *names)
{
	struct printer printer;
	struct held_records held = { .printer = &printer };
	int err = printer_init(&printer, config->format, config->with_origin);

	printer.interpretations.address_names = names;
	return err
		       ?: sources_read(config, &(struct sink){ .take = print_record,
							       .tick = print_due,
							       .finish = end_printing,
							       .context = &held });
}

static void add_to_summary(void *summary, const struct origin *origin, const struct record *record)
{
	summary_take(summary, origin, record);
}

static void print_summary(void *summary, const struct config *config)
{
	print_result(summary_result(summary), config->format, summary_print);
}

static int summarise(const struct config *config, const struct address_names *names)
{
	struct summary summary;
	int err;

	summary_init(&summary);
	summary.interpretations.address_names = names;
	err = sources_read(config, &(struct sink){ .take = add_to_summary,
						   .finish = print_summary,
						   .context = &summary });
	summary_free(&summary);
	return err;
}

static int command_collect(struct config *config,
			   const struct invocation *invocation __attribute__((unused)))
{
	bool several = sources_listen(config) || config->files.count > 1;
	struct cluster cluster = {};
	int err = config->kubernetes ? cluster_open(&cluster, !sources_listen(config)) : 0;

	if (!config_is_given(config, "with-origin"))
		config->with_origin = several && config->format == PRINT_TEXT;
	config_warn(config, COMMAND_COLLECT);
	err = err
		      ?: (config->summary ? summarise : print_records)(
				 config, config->kubernetes ? &cluster.names : NULL);
	cluster_close(&cluster);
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
