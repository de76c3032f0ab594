// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/exporter.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "config/check.h"
#include "export/details.h"
#include "export/sink_output.h"
#include "export/stdout_output.h"
#include "export/transport_output.h"

/* The kernel has no event for a socket's send queue becoming empty, so we poll at this interval. */
#define ARRIVAL_POLL (5 * MILLISECOND)
/* The part of STOP_TIMEOUT that is kept for the last statistics. */
#define LAST_STATISTICS_TIME (500 * MILLISECOND)

/* A rate that is this close to a whole number is taken as that. A hash's 1/1000 is not exact. */
#define WHOLE_TOLERANCE 1e-4

/* What the whole rates of a sequence's reports so far fall short of their true rates. */
struct remainder {
	uint64_t id;
	double packets;
};

/* Returns how many of the sequence's selected packets were never meant to be reported. */
static uint64_t count_unreported(void *context, const struct selection_sequence *seq)
{
	struct exporter *exporter = context;
	uint64_t own = seq->totals.events[EVENT_OWN_TRAFFIC];
	uint64_t reportable = seq_selected(seq) - own - seq->totals.events[EVENT_RING_FULL];
	struct report_count *count = hashmap_find(&exporter->report_counts, &seq->id);

	if (!count && exporter->owner.live && exporter->report_limit != UINT64_MAX) {
		count = hashmap_add(&exporter->report_counts, &seq->id, sizeof(*count));
		count->reportable_at_first = reportable;
	}
	if (!count || exporter->reports < exporter->report_limit)
		return own;
	return own + reportable - MIN(reportable, count->reportable_at_first + count->reports);
}

static void socket_changed(void *context)
{
	const struct exporter *exporter = context;

	if (exporter->sockets_changed)
		exporter->sockets_changed(exporter->context);
}

void exporter_init(struct exporter *exporter, const struct catalog *catalog,
		   const struct pod_names *pods, bool live)
{
	*exporter = (struct exporter){
		.report_context = { .catalog = catalog,
				    .pods = pods,
				    .clock_error = live ? clock_error() : 0,
				    .count_unreported = count_unreported,
				    .exporter = exporter },
		.owner = { .report_context = &exporter->report_context,
			   .live = live,
			   .socket_changed = socket_changed,
			   .context = exporter },
		.report_limit = UINT64_MAX,
		.report_counts = HASHMAP_OF(uint64_t),
		.remainders = HASHMAP_OF(uint64_t),
	};
}

void exporter_set_metering(struct exporter *exporter, const struct config *metering)
{
	struct report_spec spec = config_report_spec(metering);

	struct report_context *context = &exporter->report_context;

	context->first_domain = metering->domain;
	context->snaplen = metering->snaplen;
	context->write_snaplen = metering->write_snaplen ?: MAX_WRITE_SNAPLEN;
	if (context->spec_revision && report_spec_equal(&context->spec, &spec))
		return;
	context->spec = spec;
	exporter->details = report_spec_details(&spec);
	context->spec_revision++;
	exporter->announced = 0; /* Reports with other fields need new Report Interpretations. */
}

static void end_output(struct output *output)
{
	if (output->ops)
		output->ops->close(output);
	output->ops = NULL;
}

static int close_output(struct output *output, bool totals)
{
	int err;

	end_output(output);
	if (totals)
		log_info("%s: %s", output->name,
			 export_stats_text(&output->stats, (char[EXPORT_STATS_TEXT_SIZE]){}));
	err = output->failed ? -EIO : 0;
	free(output->name);
	free(output);
	return err;
}

static struct output *output_named(const struct outputs *outputs, const char *name)
{
	for_each(output, outputs)
		if (!strcmp((*output)->name, name))
			return *output;
	return NULL;
}

static void close_unless_kept(struct outputs outputs, const struct outputs *kept, bool totals)
{
	for_each(output, &outputs)
		if (!output_named(kept, (*output)->name))
			close_output(*output, totals);
	free(outputs.items);
}

static int open_outputs(struct exporter *exporter, const struct config *config)
{
	struct outputs *wanted = &exporter->prepared;
	int err = 0;

	for (size_t i = 0; !err && i < config->export.count; i++) {
		struct output *output = output_named(&exporter->outputs, config->export.items[i]);
		int size = transport_output_check(config->export.items[i], config, !output);

		err = MIN(size, 0);
		if (!err && !output)
			err = transport_output_open(config->export.items[i], config,
						    &exporter->owner, &output);
		if (!err)
			*list_add(wanted) = output;
	}
	if (exporter->sink) {
		*list_add(wanted) = sink_output_open(exporter->sink, &exporter->owner);
	} else if (!config->export.count) {
		struct output *output = output_named(&exporter->outputs, "stdout");

		err = output ? output->ops->check(output, config)
			     : stdout_open(config, &exporter->owner, &output);
		if (!err)
			*list_add(wanted) = output;
	}
	return err;
}

void exporter_abandon(struct exporter *exporter)
{
	close_unless_kept(exporter->prepared, &exporter->outputs, false);
	exporter->prepared = (struct outputs){};
}

static void send_statistics_to(const struct exporter *exporter, struct output *output)
{
	for_each(seq, &exporter->report_context.catalog->seqs)
		output->ops->statistics(output, seq);
	output->ops->flush(output);
	if (output->ops->export_stats)
		output->ops->export_stats(output);
}

void exporter_review(struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		if ((*output)->ops->review)
			(*output)->ops->review(*output);
}

void exporter_commit(struct exporter *exporter, const struct config *config)
{
	struct outputs former = exporter->outputs;
	uint64_t now = clock_monotonic();

	/* This goes only to the old outputs. A new one describes everything when it starts. */
	exporter_announce(exporter);
	for_each(output, &former)
		if (!output_named(&exporter->prepared, (*output)->name))
			send_statistics_to(exporter, *output);
	exporter->report_limit = config->count ?: UINT64_MAX;
	exporter->outputs = exporter->prepared;
	exporter->prepared = (struct outputs){};
	close_unless_kept(former, &exporter->outputs, true);
	for_each(output, &exporter->outputs)
		(*output)->ops->configure(*output, config);

	exporter->message_size = config->message_size;
	exporter->common_sets = config->common.count;
	exporter->stats_interval = config->stats_interval;
	exporter->template_interval = config->template_interval;
	exporter->next_statistics = now + config->stats_interval;
	exporter->next_refresh = now + config->template_interval;
}

size_t exporter_room(const struct output *output, size_t message_size)
{
	if (!output->transport)
		return MAX_MESSAGE_BYTES;
	return (message_size ?: output->transport->message_size) -
	       transport_output_format(output->name)->header_bytes;
}

int exporter_check_room(const char *name, size_t room, size_t common_sets,
			const struct config *metering)
{
	const struct format_ops *format = transport_output_format(name);
	size_t needed = format->room_needed ? format->room_needed(metering, common_sets) : 0;

	if (room < needed)
		return invalid(
			"%s: its messages hold %zu bytes and a record needs %zu; lower --snaplen, or raise --message-size",
			name, format->header_bytes + room, format->header_bytes + needed);
	return 0;
}

int exporter_check(const struct config *config)
{
	int err = 0;

	for_each(url, &config->export) {
		int size = err ?: transport_output_check(*url, config, true);

		err = size < 0 ? size
			       : exporter_check_room(
					 *url, size - transport_output_format(*url)->header_bytes,
					 config->common.count, config);
	}
	return err;
}

int exporter_prepare(struct exporter *exporter, const struct config *config,
		     const struct config *metering)
{
	int err = config_check_common(config, metering) ?: open_outputs(exporter, config);

	for_each(output, &exporter->prepared)
		err = err
			      ?: exporter_check_room((*output)->name,
						     exporter_room(*output, config->message_size),
						     config->common.count, metering);

	if (err)
		exporter_abandon(exporter);
	return err;
}

static bool is_busy(const struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		if ((*output)->ops->is_busy && (*output)->ops->is_busy(*output))
			return true;
	return false;
}

void exporter_wait(struct exporter *exporter, uint64_t until)
{
	uint64_t now;

	exporter_flush(exporter);
	while (is_busy(exporter) && (now = clock_monotonic()) < until) {
		if (loop_interrupted())
			until = MIN(until, now + STOP_TIMEOUT - LAST_STATISTICS_TIME);
		loop_wait(MIN(until, now + ARRIVAL_POLL));
	}
}

static void send_statistics(struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		send_statistics_to(exporter, *output);
}

void exporter_finish(struct exporter *exporter)
{
	uint64_t until = exporter->owner.live ? clock_monotonic() + STOP_TIMEOUT : NEVER;

	for_each(output, &exporter->outputs)
		if ((*output)->ops->finish)
			(*output)->ops->finish(*output);
	exporter_wait(exporter, until - LAST_STATISTICS_TIME);
	for_each(output, &exporter->outputs)
		if ((*output)->ops->give_up)
			(*output)->ops->give_up(*output);
	send_statistics(exporter);
	exporter_wait(exporter,
		      loop_interrupted() ? clock_monotonic() + LAST_STATISTICS_TIME : until);
	for_each(output, &exporter->outputs)
		end_output(*output);
}

int exporter_close(struct exporter *exporter)
{
	int err = 0;

	exporter_abandon(exporter);
	for_each(output, &exporter->outputs)
		end_output(*output);
	for_each(output, &exporter->outputs)
		err = close_output(*output, !exporter->sink) ?: err;
	free(exporter->outputs.items);
	hashmap_free(&exporter->report_counts);
	hashmap_free(&exporter->remainders);
	prefix_lengths_close(&exporter->prefix_lengths);
	*exporter = (struct exporter){};
	return err;
}

void exporter_announce(struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		(*output)->ops->describe(*output, exporter->announced);
	exporter->announced = exporter->report_context.catalog->revision;
}

/*
 * Returns the whole number of packets that a report stands for. Rounding each rate by itself would
 * bias the totals, so what it leaves over goes to the sequence's next report.
 */
static uint32_t whole_rate(struct exporter *exporter, const struct report *report)
{
	double probability = composite_probability(report->seq->composite, report->sample);
	double rate = probability > 0 ? fmin(1 / probability, UINT32_MAX) : 0, whole = round(rate);
	struct remainder *remainder;

	if (fabs(rate - whole) <= WHOLE_TOLERANCE * rate)
		return (uint32_t)whole;
	remainder =
		hashmap_find(&exporter->remainders, &report->seq->id)
			?: hashmap_add(&exporter->remainders, &report->seq->id, sizeof(*remainder));
	whole = fmax(round(rate + remainder->packets), 1);
	remainder->packets += rate - whole;
	return (uint32_t)whole;
}

static void add_details(struct exporter *exporter, struct report *report)
{
	unsigned int wanted = exporter->details;

	if (report->sample->fields.has & HAS_NEXT_HOP)
		for_each(output, &exporter->outputs)
			wanted |= (*output)->router_details;
	details_from_packet(report, wanted);
	if (wanted & DETAILS_OF_HOST && exporter->report_context.has_interfaces)
		details_from_host(report, wanted, exporter->netdevs, &exporter->prefix_lengths);
}

void exporter_report(struct exporter *exporter, struct report *report)
{
	struct report_count *count;

	report->interval = whole_rate(exporter, report);
	add_details(exporter, report);
	for_each(output, &exporter->outputs)
		(*output)->ops->report(*output, report);
	exporter->reports++;
	if (exporter->report_counts.count &&
	    (count = hashmap_find(&exporter->report_counts, &report->seq->id)))
		count->reports++;
}

void exporter_statistics(struct exporter *exporter, const struct selection_sequence *seq)
{
	for_each(output, &exporter->outputs)
		(*output)->ops->statistics(*output, seq);
}

void exporter_flush(struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		(*output)->ops->flush(*output);
}

uint64_t exporter_waiting_since(const struct exporter *exporter)
{
	uint64_t since = NEVER;

	for_each(output, &exporter->outputs)
		if ((*output)->ops->waiting_since)
			since = MIN(since, (*output)->ops->waiting_since(*output));
	return since;
}

uint64_t exporter_max_delay(const struct exporter *exporter, uint64_t configured)
{
	for_each(output, &exporter->outputs)
		configured = MIN(configured, (*output)->max_delay ?: NEVER);
	return configured;
}

uint64_t exporter_deadline(const struct exporter *exporter)
{
	return MIN(exporter->next_statistics, exporter->next_refresh);
}

/* Sends new Accuracy records if the kernel's estimate of the clock's error has changed. */
static void follow_clock(struct exporter *exporter)
{
	uint64_t error = exporter->owner.live ? clock_error() : 0;

	if (error == exporter->report_context.clock_error)
		return;
	exporter->report_context.clock_error = error;
	exporter_announce(exporter);
}

static bool is_of_no_sequence(void *remainder, void *catalog)
{
	bool is_gone = !catalog_find(catalog, ((const struct remainder *)remainder)->id);

	if (is_gone)
		free(remainder);
	return is_gone;
}

void exporter_tick(struct exporter *exporter, uint64_t now)
{
	if (now < exporter_deadline(exporter))
		return;
	follow_clock(exporter);
	if (now >= exporter->next_statistics) {
		hashmap_remove_if(&exporter->remainders, is_of_no_sequence,
				  (void *)exporter->report_context.catalog);
		send_statistics(exporter);
		exporter->next_statistics = now + exporter->stats_interval;
	}
	if (now >= exporter->next_refresh) {
		for_each(output, &exporter->outputs)
			if ((*output)->ops->refresh)
				(*output)->ops->refresh(*output);
		exporter->next_refresh = now + exporter->template_interval;
	}
	exporter_flush(exporter);
}

bool exporter_is_done(const struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		if (!(*output)->finished)
			return exporter->reports >= exporter->report_limit;
	return true;
}
