// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/reporter.h"

#include "base/clock.h"
#include "report/interpretation.h"

#include <sys/param.h>

/* The uses of one sequence in one domain, which is what a collector learns in one piece. */
struct topic {
	LIST(const struct selection_sequence *) seqs;
};

static bool is_in(struct audience audience, const struct output *output)
{
	return !audience.only || audience.only == output;
}

static void send_built(struct audience audience, const struct record_builder *builder,
		       uint32_t domain, bool own_set)
{
	struct record record = builder_finish(builder, &audience.exporter->templates, domain);

	record.own_set = own_set;
	for_each(output, &audience.exporter->outputs)
		if (is_in(audience, *output))
			(*output)->ops->add(*output, &record, 1);
}

static struct domain *domain_of(struct exporter *exporter, const struct selection_sequence *seq)
{
	struct domain *added;

	for_each(domain, &exporter->domains)
		if (domain->id == seq->domain)
			return domain;
	added = list_add(&exporter->domains);
	added->id = seq->domain;
	return added;
}

/* False if there is no rate to tell. */
static bool build_rate(const struct exporter *exporter, const struct selection_sequence *seq,
		       struct record_builder *builder)
{
	uint32_t interval = composite_interval(seq->composite);

	interpret_rate(builder, seq->domain, interval);
	return exporter->encoder.spec.profile == PROFILE_COMPAT && interval;
}

static void send_rate(struct audience audience, const struct selection_sequence *seq)
{
	struct record_builder builder;

	if (!audience.only)
		*domain_of(audience.exporter, seq) =
			(struct domain){ .id = seq->domain,
					 .interval = composite_interval(seq->composite),
					 .composite = seq->composite };
	if (build_rate(audience.exporter, seq, &builder))
		send_built(audience, &builder, seq->domain, true);
}

/* Around a reload, reports of the old and the new rate meet in one domain. */
uint32_t lesson_ensure_rate(struct exporter *exporter, const struct selection_sequence *seq)
{
	struct domain *domain = domain_of(exporter, seq);

	if (domain->composite != seq->composite &&
	    domain->interval != composite_interval(seq->composite))
		send_rate((struct audience){ .exporter = exporter }, seq);
	domain->composite = seq->composite;
	return domain->interval;
}

/* Some collectors take a message's first rate and some its last, so one stands on either side. */
static void send_selector(struct audience audience, const struct selection_sequence *seq,
			  const struct selector *selector)
{
	struct templates *templates = &audience.exporter->templates;
	struct record_builder rate, builder;
	struct record records[3];
	bool has_rate = build_rate(audience.exporter, seq, &rate);

	if (has_rate) {
		records[0] = builder_finish(&rate, templates, seq->domain);
		records[0].own_set = true;
		records[2] = records[0];
	}
	for_each(output, &audience.exporter->outputs) {
		if (!is_in(audience, *output))
			continue;
		interpret_selector(&builder, selector, output_room(*output) - SELECTOR_OVERHEAD);
		records[1] = builder_finish(&builder, templates, seq->domain);
		records[1].own_set = true;
		(*output)->ops->add(*output, has_rate ? records : records + 1, has_rate ? 3 : 1);
	}
}

/* Returns how many of the use's selected packets were never meant to be reported. */
static uint64_t count_unreported(struct exporter *exporter, const struct selection_sequence *seq)
{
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

void lesson_statistics(struct audience audience, const struct selection_sequence *seq)
{
	uint64_t unreported = count_unreported(audience.exporter, seq);
	struct record_builder builder;

	if (unreported) {
		interpret_unreported(&builder, seq, unreported);
		send_built(audience, &builder, seq->domain, false);
	}
	interpret_statistics(&builder, seq);
	send_built(audience, &builder, seq->domain, false);
}

void lesson_accuracy(struct audience audience, uint32_t domain)
{
	const struct exporter *exporter = audience.exporter;
	struct record_builder builder;
	bool timed = false;

	for (int element = IE_OBSERVATION_TIME_SECONDS; element <= IE_OBSERVATION_TIME_NANOSECONDS;
	     element++) {
		if (!report_spec_may_have(&exporter->encoder.spec, element) ||
		    exporter->clock_error == CLOCK_ERROR_UNKNOWN)
			continue;
		interpret_time_accuracy(&builder, element, exporter->clock_error);
		send_built(audience, &builder, domain, false);
		timed = true;
	}
	if (timed)
		return;
	interpret_counter_accuracy(&builder);
	send_built(audience, &builder, domain, false);
}

static void teach_topic(struct audience audience, const struct topic *topic)
{
	const struct selection_sequence *first = topic->seqs.items[0];
	uint32_t domain = first->domain, named = 0;
	struct record_builder builder;

	send_rate(audience, first);
	for_each(seq, &topic->seqs) {
		interpret_sequence(&builder, *seq);
		send_built(audience, &builder, domain, false);
	}
	for (size_t i = 0; i < first->composite->chain.stage_count; i++)
		send_selector(audience, first, &first->composite->selectors[i]);
	for_each(seq, &topic->seqs)
		lesson_statistics(audience, *seq);
	lesson_accuracy(audience, domain);
	for_each(seq, &topic->seqs) {
		if (!*(*seq)->interface || (*seq)->point.ifindex == named)
			continue;
		named = (*seq)->point.ifindex;
		interpret_interface(&builder, *seq, catalog_pod(audience.exporter->catalog, named));
		send_built(audience, &builder, domain, false);
	}
}

static bool is_on_topic(const struct topic *topic, const struct selection_sequence *seq)
{
	const struct selection_sequence *first = topic->seqs.items[0];

	return first->domain == seq->domain && first->composite == seq->composite;
}

static void send_seqs(struct audience audience, uint64_t revision, bool retired)
{
	LIST(struct topic) topics = {};

	for_each(seq, &audience.exporter->catalog->seqs) {
		size_t i = 0;

		if (seq->revision <= revision || seq->retired != retired)
			continue;
		while (i < topics.count && !is_on_topic(&topics.items[i], seq))
			i++;
		if (i == topics.count)
			(void)list_add(&topics);
		*list_add(&topics.items[i].seqs) = seq;
	}
	for_each(topic, &topics) {
		teach_topic(audience, topic);
		free(topic->seqs.items);
	}
	free(topics.items);
}

/* Retired uses go first, so that the rate and the name that a collector keeps are the live ones. */
void lesson_teach(struct audience audience, uint64_t revision)
{
	send_seqs(audience, revision, true);
	send_seqs(audience, revision, false);
}

void lesson_books(struct exporter *exporter, struct output *output)
{
	static void (*const kinds[])(struct record_builder * builder,
				     const struct export_stats *stats) = {
		interpret_export_totals, interpret_metering_reliability,
		interpret_exporting_reliability
	};
	struct audience audience = { .exporter = exporter, .only = output };
	struct export_stats stats = output->stats;
	struct record_builder builder;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		kinds[i](&builder, &stats);
		send_built(audience, &builder, exporter->first_domain, false);
	}
	for (enum loss loss = 0; loss < LOSS_KINDS; loss++) {
		interpret_loss(&builder, &stats, loss);
		if (stats.lost[loss])
			send_built(audience, &builder, exporter->first_domain, false);
	}
}
