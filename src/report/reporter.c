// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/reporter.h"

#include <stdlib.h>

#include "ipfix/element.h"
#include "report/interpretation.h"

/* The Selection Sequences with the same Selectors in one domain, which are described together. */
struct seq_group {
	LIST(const struct selection_sequence *) seqs;
};

static void send_built(struct reporter *reporter, const struct record_builder *builder,
		       uint32_t domain, bool own_set)
{
	struct record record = builder_finish(builder, &reporter->templates, domain);

	record.own_set = own_set;
	reporter->add(reporter->sink, &record, 1);
}

static uint32_t present_interval(const struct selection_sequence *seq)
{
	return composite_interval(seq->composite, seq->budget_level);
}

/* Returns the entry for the sequence's domain, and adds one if there is none. */
static struct domain_rate *rate_of(struct reporter *reporter, const struct selection_sequence *seq)
{
	struct domain_rate *added;

	for_each(rate, &reporter->rates)
		if (rate->domain == seq->domain)
			return rate;
	added = list_add(&reporter->rates);
	*added = (struct domain_rate){ .domain = seq->domain,
				       .interval =
					       reporter->is_starting ? present_interval(seq) : 0 };
	return added;
}

/* Returns false if there is to be no rate record. */
static bool build_rate(const struct reporter *reporter, uint32_t domain, uint32_t interval,
		       struct record_builder *builder)
{
	interpret_rate(builder, domain, interval);
	return reporter->context->spec.profile == PROFILE_COMPAT && interval;
}

static void note_rate(struct reporter *reporter, const struct selection_sequence *seq,
		      uint32_t interval)
{
	struct domain_rate *rate = rate_of(reporter, seq);

	/*
	 * The records that start a session overtake those in the queue, so either rate may be the
	 * last to arrive. If the two differ, we note 0, which makes the next report send its rate
	 * again.
	 */
	rate->interval = reporter->is_starting && rate->interval != interval ? 0 : interval;
	rate->composite = NULL;
}

static void send_rate(struct reporter *reporter, const struct selection_sequence *seq,
		      uint32_t interval)
{
	struct record_builder builder;

	note_rate(reporter, seq, interval);
	if (build_rate(reporter, seq->domain, interval, &builder))
		send_built(reporter, &builder, seq->domain, true);
}

void reporter_report(struct reporter *reporter, const struct report *report)
{
	const struct composite_selector *composite = report->seq->composite;
	struct domain_rate *rate = rate_of(reporter, report->seq);
	uint8_t level = report->sample->budget_level, buffer[MAX_REPORT_BYTES];
	struct record record;

	/*
	 * Around a reload or a change of level, a domain has reports of both the old and new rate.
	 */
	if ((rate->composite != composite || rate->budget_level != level) &&
	    rate->interval != composite_interval(composite, level)) {
		send_rate(reporter, report->seq, composite_interval(composite, level));
		rate = rate_of(reporter, report->seq);
	}
	rate->composite = composite;
	rate->budget_level = level;

	if (reporter->spec_revision != reporter->context->spec_revision)
		encoder_set_spec(&reporter->encoder, &reporter->context->spec);
	reporter->spec_revision = reporter->context->spec_revision;
	report_encode(&reporter->encoder, report, &reporter->templates, buffer, &record);
	reporter->add(reporter->sink, &record, 1);
}

/*
 * Sends a Selector record. Some collectors use the first sampling rate in a message and some the
 * last, so the domain's rate record is sent both before and after it.
 */
static void send_selector(struct reporter *reporter, const struct selection_sequence *seq,
			  const struct selector *selector)
{
	struct record_builder rate, builder;
	struct record records[3];
	bool has_rate = build_rate(reporter, seq->domain, present_interval(seq), &rate);

	if (has_rate) {
		records[0] = builder_finish(&rate, &reporter->templates, seq->domain);
		records[0].own_set = true;
		records[2] = records[0];
	}
	interpret_selector(&builder, selector, reporter->room - SELECTOR_OVERHEAD);
	records[1] = builder_finish(&builder, &reporter->templates, seq->domain);
	records[1].own_set = true;
	reporter->add(reporter->sink, has_rate ? records : records + 1, has_rate ? 3 : 1);
}

void reporter_statistics(struct reporter *reporter, const struct selection_sequence *seq)
{
	uint64_t unreported = reporter->context->count_unreported(reporter->context->exporter, seq);
	struct record_builder builder;

	if (unreported) {
		interpret_unreported(&builder, seq, unreported);
		send_built(reporter, &builder, seq->domain, false);
	}
	interpret_statistics(&builder, seq);
	send_built(reporter, &builder, seq->domain, false);
}

/*
 * Sends an Accuracy record for each observationTime element that reports may have. If there is
 * none, or the clock's error is unknown, it sends the accuracy of the counters instead.
 */
static void send_accuracy(struct reporter *reporter, uint32_t domain)
{
	const struct report_context *context = reporter->context;
	struct record_builder builder;
	bool timed = false;

	for (int element = IE_OBSERVATION_TIME_SECONDS; element <= IE_OBSERVATION_TIME_NANOSECONDS;
	     element++) {
		if (!report_spec_may_have(&context->spec, element) ||
		    context->clock_error == CLOCK_ERROR_UNKNOWN)
			continue;
		interpret_time_accuracy(&builder, element, context->clock_error);
		send_built(reporter, &builder, domain, false);
		timed = true;
	}
	if (timed)
		return;
	interpret_counter_accuracy(&builder);
	send_built(reporter, &builder, domain, false);
}

static void send_group(struct reporter *reporter, const struct seq_group *group)
{
	const struct selection_sequence *first = group->seqs.items[0];
	uint32_t domain = first->domain, named = 0;
	struct record_builder builder;

	send_rate(reporter, first, present_interval(first));
	for_each(seq, &group->seqs) {
		interpret_sequence(&builder, *seq);
		send_built(reporter, &builder, domain, false);
	}
	for (size_t i = 0; i < first->composite->chain.stage_count; i++)
		send_selector(reporter, first, &first->composite->selectors[i]);
	for_each(seq, &group->seqs)
		reporter_statistics(reporter, *seq);
	send_accuracy(reporter, domain);
	for_each(seq, &group->seqs) {
		if (!*(*seq)->interface || (*seq)->point.ifindex == named)
			continue;
		named = (*seq)->point.ifindex;
		interpret_interface(&builder, *seq, pod_names_find(reporter->context->pods, named));
		send_built(reporter, &builder, domain, false);
	}
}

static bool belongs_to(const struct seq_group *group, const struct selection_sequence *seq)
{
	const struct selection_sequence *first = group->seqs.items[0];

	return first->domain == seq->domain && first->composite == seq->composite;
}

static void send_interpretations(struct reporter *reporter, uint64_t revision, bool retired)
{
	LIST(struct seq_group) groups = {};

	for_each(seq, &reporter->context->catalog->seqs) {
		size_t i = 0;

		if (seq->revision <= revision || seq->retired != retired)
			continue;
		while (i < groups.count && !belongs_to(&groups.items[i], seq))
			i++;
		if (i == groups.count)
			(void)list_add(&groups);
		*list_add(&groups.items[i].seqs) = seq;
	}
	for_each(group, &groups) {
		send_group(reporter, group);
		free(group->seqs.items);
	}
	free(groups.items);
}

void reporter_describe(struct reporter *reporter, uint64_t revision)
{
	bool has_new_error = reporter->clock_error != reporter->context->clock_error;

	reporter->clock_error = reporter->context->clock_error;
	for (size_t i = 0; i < reporter->rates.count; i++) {
		reporter->rates.items[i].composite = NULL;
		if (has_new_error && !reporter->is_starting)
			send_accuracy(reporter, reporter->rates.items[i].domain);
	}
	/*
	 * A collector keeps the last rate and interface name that it receives, so the retired
	 * sequences are described before the active ones.
	 */
	send_interpretations(reporter, revision, true);
	send_interpretations(reporter, revision, false);
}

void reporter_start(struct reporter *reporter)
{
	reporter->is_starting = true;
	reporter_describe(reporter, 0);
	reporter->is_starting = false;
}

void reporter_export_stats(struct reporter *reporter, struct export_stats stats)
{
	uint32_t domain = reporter->context->first_domain;
	struct record_builder builder;

	interpret_export_totals(&builder, &stats);
	send_built(reporter, &builder, domain, false);
	interpret_metering_reliability(&builder, &stats);
	send_built(reporter, &builder, domain, false);
	interpret_exporting_reliability(&builder, &stats);
	send_built(reporter, &builder, domain, false);
	for (enum loss loss = 0; loss < LOSS_KINDS; loss++) {
		interpret_loss(&builder, &stats, loss);
		if (stats.lost[loss])
			send_built(reporter, &builder, domain, false);
	}
}

void reporter_free(struct reporter *reporter)
{
	encoder_free(&reporter->encoder);
	templates_free(&reporter->templates);
	free(reporter->rates.items);
}
