// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/exporter.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "ipfix/writer.h"
#include "report/interpretation.h"

/* The Set of a Selector record, and a rate record in its own Set on either side. */
#define SELECTOR_OVERHEAD (IPFIX_SET_HEADER_BYTES + 2 * (IPFIX_SET_HEADER_BYTES + 8))

struct domain {
	uint32_t id;
	uint32_t interval; /* the rate that collectors now hold for it */
	const struct sequence *sequence; /* whose rate that is; only ever compared */
};

static int close_output(struct output *output, bool totals)
{
	int err;

	output->close(output);
	if (totals)
		log_info("%s: %" PRIu64 " reports delivered, %" PRIu64 " lost as the send failed",
			 output->name, output->delivered, output->send_failed);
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

static void close_unless_kept(struct outputs *outputs, const struct outputs *kept, bool totals)
{
	for_each(output, outputs)
		if (!output_named(kept, (*output)->name))
			close_output(*output, totals);
	free(outputs->items);
	*outputs = (struct outputs){};
}

static int open_outputs(struct exporter *exporter, const struct config *config)
{
	struct outputs *wanted = &exporter->prepared;
	int err = 0;

	for (size_t i = 0; !err && i < config->export.count; i++) {
		struct output *output = output_named(&exporter->outputs, config->export.items[i]);

		if (!output)
			err = session_open(config->export.items[i], config, !exporter->live,
					   &output);
		if (!err)
			*list_add(wanted) = output;
	}
	if (!config->export.count)
		*list_add(wanted) =
			output_named(&exporter->outputs, "stdout") ?: printer_open(config->format);
	return err;
}

void exporter_abandon(struct exporter *exporter)
{
	close_unless_kept(&exporter->prepared, &exporter->outputs, false);
}

void exporter_commit(struct exporter *exporter, const struct config *config)
{
	uint64_t now = clock_monotonic();

	close_unless_kept(&exporter->outputs, &exporter->prepared, true);
	exporter->outputs = exporter->prepared;
	exporter->prepared = (struct outputs){};
	exporter->announced = 0;
	exporter->report_limit = config->count ?: UINT64_MAX;
	exporter->stats_interval = config->stats_interval;
	exporter->template_interval = config->template_interval;
	exporter->next_statistics = now + config->stats_interval;
	exporter->next_refresh = now + config->template_interval;
}

static size_t room_needed(const struct config *config, const struct group *group)
{
	size_t needed = 0;
	struct draft draft;

	for_each(text, &group->select) {
		struct sequence *sequence;

		if (sequence_parse(*text, config->directory, &sequence))
			continue;
		needed = MAX(needed, IPFIX_SET_HEADER_BYTES + report_longest(sequence, config));
		for (size_t i = 0; i < sequence->chain.stage_count; i++) {
			interpret_selector(&draft, &sequence->selectors[i], 0);
			needed = MAX(needed, SELECTOR_OVERHEAD + draft.length);
		}
		sequence_put(sequence);
	}
	return needed;
}

static int check_room(const struct exporter *exporter, const struct config *config)
{
	size_t needed = room_needed(config, &config->top);

	for_each(group, &config->observe)
		needed = MAX(needed, room_needed(config, group));
	for_each(output, &exporter->prepared)
		if ((*output)->room(*output) < needed)
			return invalid(
				"%s: its messages hold %zu bytes and a record needs %zu; lower --snaplen, or raise --message-size",
				(*output)->name, IPFIX_HEADER_BYTES + (*output)->room(*output),
				IPFIX_HEADER_BYTES + needed);
	return 0;
}

int exporter_prepare(struct exporter *exporter, const struct config *config,
		     const struct config *metering)
{
	int err = open_outputs(exporter, config) ?: check_room(exporter, metering);

	if (err)
		exporter_abandon(exporter);
	return err;
}

int exporter_close(struct exporter *exporter)
{
	int err = 0;

	exporter_abandon(exporter);
	for_each(output, &exporter->outputs)
		err = close_output(*output, true) ?: err;
	free(exporter->outputs.items);
	free(exporter->layouts.items);
	free(exporter->domains.items);
	templates_free(&exporter->templates);
	*exporter = (struct exporter){};
	return err;
}

static void send_records(struct exporter *exporter, const struct record *records, size_t count)
{
	for_each(output, &exporter->outputs)
		(*output)->add(*output, records, count);
}

static void send_draft(struct exporter *exporter, const struct draft *draft, uint32_t domain)
{
	struct record record = draft_finish(draft, &exporter->templates, domain);

	send_records(exporter, &record, 1);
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

/* False if there is no rate to tell. Otherwise the caller must send the record. */
static bool make_rate(struct exporter *exporter, const struct use *use, struct draft *draft,
		      struct record *record)
{
	struct domain *domain = domain_of(exporter, use);

	domain->sequence = use->sequence;
	domain->interval = sequence_interval(use->sequence);
	if (exporter->profile == PROFILE_STRICT || !domain->interval)
		return false;
	interpret_rate(draft, use->domain, domain->interval);
	*record = draft_finish(draft, &exporter->templates, use->domain);
	record->own_set = true;
	return true;
}

static void send_rate(struct exporter *exporter, const struct use *use)
{
	struct record record;
	struct draft draft;

	if (make_rate(exporter, use, &draft, &record))
		send_records(exporter, &record, 1);
}

/* Some collectors take a message's first rate and some its last, so one stands on either side. */
static void send_selector(struct exporter *exporter, const struct use *use,
			  const struct selector *selector)
{
	struct draft rate_draft, draft;
	struct record records[3];
	bool has_rate = make_rate(exporter, use, &rate_draft, &records[0]);

	for_each(output, &exporter->outputs) {
		interpret_selector(&draft, selector, (*output)->room(*output) - SELECTOR_OVERHEAD);
		records[1] = draft_finish(&draft, &exporter->templates, use->domain);
		records[1].own_set = true;
		if (has_rate)
			records[2] = records[0];
		(*output)->add(*output, has_rate ? records : records + 1, has_rate ? 3 : 1);
	}
}

/* The uses of one sequence in one domain, which is what a collector learns in one piece. */
struct lesson {
	LIST(const struct use *) uses;
};

static bool is_in_lesson(const struct lesson *lesson, const struct use *use)
{
	const struct use *first = lesson->uses.items[0];

	return first->domain == use->domain && first->sequence == use->sequence;
}

static void teach(struct exporter *exporter, const struct lesson *lesson)
{
	const struct use *first = lesson->uses.items[0];
	uint32_t domain = first->domain, named = 0;
	struct draft draft;

	send_rate(exporter, first);
	for_each(use, &lesson->uses) {
		interpret_sequence(&draft, *use);
		send_draft(exporter, &draft, domain);
	}
	for (size_t i = 0; i < first->sequence->chain.stage_count; i++)
		send_selector(exporter, first, &first->sequence->selectors[i]);
	for_each(use, &lesson->uses)
		exporter_statistics(exporter, *use);
	interpret_accuracy(&draft, exporter->live ? clock_error() : 0);
	send_draft(exporter, &draft, domain);
	for_each(use, &lesson->uses) {
		if (!*(*use)->interface || (*use)->site.ifindex == named)
			continue;
		named = (*use)->site.ifindex;
		interpret_interface(&draft, *use);
		send_draft(exporter, &draft, domain);
	}
}

/* Retired uses go first, so that the rate and the name that a collector keeps are the live ones. */
static void announce(struct exporter *exporter, const struct catalog *catalog, bool retired)
{
	LIST(struct lesson) lessons = {};

	for_each(use, &catalog->uses) {
		size_t i = 0;

		if (use->revision <= exporter->announced || use->retired != retired)
			continue;
		while (i < lessons.count && !is_in_lesson(&lessons.items[i], use))
			i++;
		if (i == lessons.count)
			(void)list_add(&lessons);
		*list_add(&lessons.items[i].uses) = use;
	}
	for_each(lesson, &lessons) {
		teach(exporter, lesson);
		free(lesson->uses.items);
	}
	free(lessons.items);
}

void exporter_announce(struct exporter *exporter, const struct catalog *catalog)
{
	for_each(domain, &exporter->domains)
		domain->sequence = NULL;
	announce(exporter, catalog, true);
	announce(exporter, catalog, false);
	exporter->announced = catalog->revision;
}

void exporter_report(struct exporter *exporter, const struct use *use, const struct sample *sample,
		     const uint8_t *section)
{
	struct domain *domain = domain_of(exporter, use);
	struct report report = { use, sample, section };
	uint8_t buffer[MAX_REPORT_BYTES];
	struct record record;

	/* Around a reload, reports of the old and the new rate meet in one domain. */
	if (domain->sequence != use->sequence &&
	    domain->interval != sequence_interval(use->sequence))
		send_rate(exporter, use);
	domain->sequence = use->sequence;
	report.interval = domain->interval;
	record = report_encode(&report, exporter->profile, &exporter->layouts, &exporter->templates,
			       buffer);
	send_records(exporter, &record, 1);
	exporter->reports++;
}

void exporter_statistics(struct exporter *exporter, const struct use *use)
{
	struct draft draft;

	interpret_statistics(&draft, use);
	send_draft(exporter, &draft, use->domain);
}

void exporter_flush(struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		(*output)->flush(*output);
}

uint64_t exporter_deadline(const struct exporter *exporter)
{
	return MIN(exporter->next_statistics, exporter->next_refresh);
}

void exporter_tick(struct exporter *exporter, const struct catalog *catalog, uint64_t now)
{
	if (now >= exporter->next_refresh) {
		for_each(output, &exporter->outputs)
			if ((*output)->resend_templates)
				(*output)->resend_templates(*output);
		exporter->announced = 0;
		exporter_announce(exporter, catalog);
		exporter->next_refresh = now + exporter->template_interval;
	} else if (now >= exporter->next_statistics) {
		for_each(use, &catalog->uses)
			exporter_statistics(exporter, use);
	} else {
		return;
	}
	exporter->next_statistics = now + exporter->stats_interval;
	exporter_flush(exporter);
}

bool exporter_is_done(const struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		if ((*output)->finished)
			return true;
	return exporter->reports >= exporter->report_limit;
}
