// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/export_stats.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "abi/pinned.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

const char *const loss_names[LOSS_KINDS] = {
	"lost_ring_full",  "lost_own_traffic", "lost_rate_limit",
	"lost_queue_full", "lost_too_late",    "lost_send_failed",
};

void export_stats_lose(struct export_stats *stats, enum loss loss, uint64_t reports,
		       uint64_t octets)
{
	struct losses *losses = loss == LOSS_RING_FULL ? &stats->metering : &stats->exporting;

	stats->lost[loss] += reports;
	if (!reports || loss == LOSS_OWN_TRAFFIC)
		return;
	losses->last_ns = clock_wall();
	losses->first_ns = losses->first_ns ?: losses->last_ns;
	losses->octets += octets;
}

void export_stats_add_events(struct export_stats *stats, const __u64 *before, const __u64 *now)
{
	uint64_t added[EVENT_KINDS];

	for (size_t i = 0; i < EVENT_KINDS; i++)
		added[i] = now[i] - MIN(now[i], before[i]);
	stats->selected += added[EVENT_RING_FULL] + added[EVENT_OWN_TRAFFIC];
	export_stats_lose(stats, LOSS_RING_FULL, added[EVENT_RING_FULL], added[EVENT_RING_OCTETS]);
	export_stats_lose(stats, LOSS_OWN_TRAFFIC, added[EVENT_OWN_TRAFFIC], 0);
}

uint64_t export_stats_lost(const struct export_stats *stats, enum loss first)
{
	uint64_t sum = 0;

	for (enum loss loss = first; loss < LOSS_KINDS; loss++)
		sum += stats->lost[loss];
	return sum;
}

uint64_t export_stats_queued(const struct export_stats *stats)
{
	return stats->selected -
	       MIN(stats->selected, stats->delivered + export_stats_lost(stats, 0));
}

const char *export_stats_text(const struct export_stats *stats, char text[EXPORT_STATS_TEXT_SIZE])
{
	const char *separator = " (";

	*text = '\0';
	text_append(text, EXPORT_STATS_TEXT_SIZE,
		    "%" PRIu64 " selected, %" PRIu64 " delivered, %" PRIu64 " lost",
		    stats->selected, stats->delivered, export_stats_lost(stats, 0));
	for (enum loss loss = 0; loss < LOSS_KINDS; loss++) {
		if (!stats->lost[loss])
			continue;
		text_append(text, EXPORT_STATS_TEXT_SIZE, "%s%s %" PRIu64, separator,
			    loss_names[loss] + strlen("lost_"), stats->lost[loss]);
		separator = ", ";
	}
	if (*separator == ',')
		text_append(text, EXPORT_STATS_TEXT_SIZE, ")");
	for (char *underscore = text; (underscore = strchr(underscore, '_'));)
		*underscore = ' ';
	return text;
}

void export_stats_warn_of_totals(const char *cause)
{
	static bool has_warned;

	if (!has_warned)
		log_warning(
			"%s has lost reports, so collectors now count too little; with budget=, as in 'random 1/100 budget=2000', psamp samples less often instead, and totals stay right",
			cause);
	has_warned = true;
}
