// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/sink_output.h"

struct sink_output {
	struct output output;
	const struct sink *sink;
	const struct config *config; /* NULL until the output has started */
	struct reporter reporter;
	struct origin origin;
};

static struct reporter *reporter_of(struct output *output)
{
	return &((struct sink_output *)output)->reporter;
}

static void pass_on(void *context, const struct record *records, size_t count)
{
	struct sink_output *self = context;

	for (const struct record *record = records; record < records + count; record++) {
		self->output.stats.selected += record_is_report(record);
		self->sink->take(self->sink->context, &self->origin, record);
	}
}

static void sink_configure(struct output *output, const struct config *config)
{
	((struct sink_output *)output)->config = config;
	reporter_start(reporter_of(output));
}

static void sink_report(struct output *output, const struct report *report)
{
	reporter_report(reporter_of(output), report);
}

static void sink_describe(struct output *output, uint64_t revision)
{
	reporter_describe(reporter_of(output), revision);
}

static void sink_statistics(struct output *output, const struct selection_sequence *seq)
{
	reporter_statistics(reporter_of(output), seq);
}

static void sink_flush(struct output *output)
{
	output->stats.delivered += export_stats_queued(&output->stats);
}

static void sink_close(struct output *output)
{
	struct sink_output *self = (struct sink_output *)output;

	sink_flush(output);
	if (self->config && self->sink->finish)
		self->sink->finish(self->sink->context, self->config);
	reporter_free(&self->reporter);
}

struct output *sink_output_open(const struct sink *sink, const struct output_owner *owner)
{
	static const struct output_ops ops = { .configure = sink_configure,
					       .report = sink_report,
					       .describe = sink_describe,
					       .statistics = sink_statistics,
					       .flush = sink_flush,
					       .close = sink_close };
	struct sink_output *self = memory_zeroed(sizeof(*self));

	self->output = (struct output){ .ops = &ops, .owner = owner, .name = string_copy("table") };
	self->sink = sink;
	self->origin.name = self->output.name;
	self->reporter = (struct reporter){ .context = owner->report_context,
					    .add = pass_on,
					    .sink = self,
					    .room = IPFIX_MAX_MESSAGE - IPFIX_HEADER_BYTES };
	return &self->output;
}
