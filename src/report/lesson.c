// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/lesson.h"

#include "base/clock.h"
#include "report/interpretation.h"

#include <sys/param.h>

/* The uses of one sequence in one domain, which is what a collector learns in one piece. */
struct topic {
	LIST(const struct use *) uses;
};

static bool is_in(struct audience audience, const struct output *output)
{
	return !audience.only || audience.only == output;
}

static void send_draft(struct audience audience, const struct draft *draft, uint32_t domain,
		       bool own_set)
{
	struct record record = draft_finish(draft, &audience.exporter->templates, domain);

	record.own_set = own_set;
	for_each(output, &audience.exporter->outputs)
		if (is_in(audience, *output))
			(*output)->ops->add(*output, &record, 1);
}

static struct domain *domain_of(struct exporter *exporter, const struct use *use)
{
	struct domain *added;

	for_each(domain, &exporter->domains)
		if (domain->id == use->domain)
			return domain;
	added = list_add(&exporter->domains);
	added->id = use->domain;
	return added;
}

/* False if there is no rate to tell. */
static bool draft_rate(const struct exporter *exporter, const struct use *use, struct draft *draft)
{
	uint32_t interval = sequence_interval(use->sequence);

	interpret_rate(draft, use->domain, interval);
	return exporter->encoder.form.profile == PROFILE_COMPAT && interval;
}

static void send_rate(struct audience audience, const struct use *use)
{
	struct draft draft;

	if (!audience.only)
		*domain_of(audience.exporter, use) =
			(struct domain){ .id = use->domain,
					 .interval = sequence_interval(use->sequence),
					 .sequence = use->sequence };
	if (draft_rate(audience.exporter, use, &draft))
		send_draft(audience, &draft, use->domain, true);
}

/* Around a reload, reports of the old and the new rate meet in one domain. */
uint32_t lesson_ensure_rate(struct exporter *exporter, const struct use *use)
{
	struct domain *domain = domain_of(exporter, use);

	if (domain->sequence != use->sequence &&
	    domain->interval != sequence_interval(use->sequence))
		send_rate((struct audience){ .exporter = exporter }, use);
	domain->sequence = use->sequence;
	return domain->interval;
}

/* Some collectors take a message's first rate and some its last, so one stands on either side. */
static void send_selector(struct audience audience, const struct use *use,
			  const struct selector *selector)
{
	struct templates *templates = &audience.exporter->templates;
	struct draft rate, draft;
	struct record records[3];
	bool has_rate = draft_rate(audience.exporter, use, &rate);

	if (has_rate) {
		records[0] = draft_finish(&rate, templates, use->domain);
		records[0].own_set = true;
		records[2] = records[0];
	}
	for_each(output, &audience.exporter->outputs) {
		if (!is_in(audience, *output))
			continue;
		interpret_selector(&draft, selector, output_room(*output) - SELECTOR_OVERHEAD);
		records[1] = draft_finish(&draft, templates, use->domain);
		records[1].own_set = true;
		(*output)->ops->add(*output, has_rate ? records : records + 1, has_rate ? 3 : 1);
	}
}

/* Returns how many of the use's selected packets were never meant to be reported. */
static uint64_t count_unreported(struct exporter *exporter, const struct use *use)
{
	uint64_t own = use->totals.events[EVENT_OWN_TRAFFIC];
	uint64_t reportable = use_selected(use) - own - use->totals.events[EVENT_RING_FULL];
	struct use_count *count = map_find(&exporter->use_counts, &use->id);

	if (!count && exporter->owner.live && exporter->report_limit != UINT64_MAX) {
		count = map_add(&exporter->use_counts, &use->id, sizeof(*count));
		count->reportable_at_first = reportable;
	}
	if (!count || exporter->reports < exporter->report_limit)
		return own;
	return own + reportable - MIN(reportable, count->reportable_at_first + count->reports);
}

void lesson_statistics(struct audience audience, const struct use *use)
{
	uint64_t unreported = count_unreported(audience.exporter, use);
	struct draft draft;

	if (unreported) {
		interpret_unreported(&draft, use, unreported);
		send_draft(audience, &draft, use->domain, false);
	}
	interpret_statistics(&draft, use);
	send_draft(audience, &draft, use->domain, false);
}

void lesson_accuracy(struct audience audience, uint32_t domain)
{
	const struct exporter *exporter = audience.exporter;
	struct draft draft;
	bool timed = false;

	for (int element = IE_OBSERVATION_TIME_SECONDS; element <= IE_OBSERVATION_TIME_NANOSECONDS;
	     element++) {
		if (!form_may_have(&exporter->encoder.form, element) ||
		    exporter->clock_error == CLOCK_ERROR_UNKNOWN)
			continue;
		interpret_time_accuracy(&draft, element, exporter->clock_error);
		send_draft(audience, &draft, domain, false);
		timed = true;
	}
	if (timed)
		return;
	interpret_counter_accuracy(&draft);
	send_draft(audience, &draft, domain, false);
}

static void teach_topic(struct audience audience, const struct topic *topic)
{
	const struct use *first = topic->uses.items[0];
	uint32_t domain = first->domain, named = 0;
	struct draft draft;

	send_rate(audience, first);
	for_each(use, &topic->uses) {
		interpret_sequence(&draft, *use);
		send_draft(audience, &draft, domain, false);
	}
	for (size_t i = 0; i < first->sequence->chain.stage_count; i++)
		send_selector(audience, first, &first->sequence->selectors[i]);
	for_each(use, &topic->uses)
		lesson_statistics(audience, *use);
	lesson_accuracy(audience, domain);
	for_each(use, &topic->uses) {
		if (!*(*use)->interface || (*use)->site.ifindex == named)
			continue;
		named = (*use)->site.ifindex;
		interpret_interface(&draft, *use, catalog_pod(audience.exporter->catalog, named));
		send_draft(audience, &draft, domain, false);
	}
}

static bool is_on_topic(const struct topic *topic, const struct use *use)
{
	const struct use *first = topic->uses.items[0];

	return first->domain == use->domain && first->sequence == use->sequence;
}

static void teach_uses(struct audience audience, uint64_t revision, bool retired)
{
	LIST(struct topic) topics = {};

	for_each(use, &audience.exporter->catalog->uses) {
		size_t i = 0;

		if (use->revision <= revision || use->retired != retired)
			continue;
		while (i < topics.count && !is_on_topic(&topics.items[i], use))
			i++;
		if (i == topics.count)
			(void)list_add(&topics);
		*list_add(&topics.items[i].uses) = use;
	}
	for_each(topic, &topics) {
		teach_topic(audience, topic);
		free(topic->uses.items);
	}
	free(topics.items);
}

/* Retired uses go first, so that the rate and the name that a collector keeps are the live ones. */
void lesson_teach(struct audience audience, uint64_t revision)
{
	teach_uses(audience, revision, true);
	teach_uses(audience, revision, false);
}

void lesson_books(struct exporter *exporter, struct output *output)
{
	static void (*const kinds[])(struct draft * draft, const struct books *books) = {
		interpret_export_totals, interpret_metering_reliability,
		interpret_exporting_reliability
	};
	struct audience audience = { .exporter = exporter, .only = output };
	struct books books = output->books;
	struct draft draft;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		kinds[i](&draft, &books);
		send_draft(audience, &draft, exporter->first_domain, false);
	}
	for (enum loss loss = 0; loss < LOSS_KINDS; loss++) {
		interpret_loss(&draft, &books, loss);
		if (books.lost[loss])
			send_draft(audience, &draft, exporter->first_domain, false);
	}
}
