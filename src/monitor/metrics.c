// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "monitor/metrics.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"

#define LONGEST_LABEL 320

static const char *const event_help[EVENT_KINDS] = {
	"Selected packets for which the ring had no room.",
	"Selected packets that were the exporter's own.",
	"Octets of the packets for which the ring had no room.",
	"Held flows that made way for others.",
};

static void put_heading(FILE *file, const char *name, const char *help)
{
	bool counter = strlen(name) > 6 && !strcmp(name + strlen(name) - 6, "_total");

	fprintf(file, "# HELP psamp_%s %s\n# TYPE psamp_%s %s\n", name, help, name,
		counter ? "counter" : "gauge");
}

static void put_label(FILE *file, const char *before, const char *text)
{
	char safe[ESCAPED_SIZE(LONGEST_LABEL)];

	text_escape(safe, sizeof(safe), text, strnlen(text, LONGEST_LABEL));
	fprintf(file, "%s=\"", before);
	for (const char *letter = safe; *letter; letter++) {
		if (*letter == '\\' || *letter == '"')
			putc_unlocked('\\', file);
		putc_unlocked(*letter, file);
	}
	putc_unlocked('"', file);
}

void metrics_write_gauge(FILE *file, const char *name, const char *help, uint64_t value)
{
	put_heading(file, name, help);
	fprintf(file, "psamp_%s %" PRIu64 "\n", name, value);
}

/* These extend the event kinds, so that `which` in put_seqs() can name any value. */
enum { OBSERVED = EVENT_KINDS, SELECTED, PROBABILITY };

static void put_seqs(FILE *file, const struct manifest *manifest, const char *name,
		     const char *help, int which)
{
	put_heading(file, name, help);
	for_each(seq, &manifest->catalog.seqs) {
		if (seq->retired ||
		    (which == PROBABILITY && seq->composite->traits & TRAIT_WEIGHTED))
			continue;
		fprintf(file, "psamp_%s{id=\"%" PRIu64 "\",direction=\"%s\",hook=\"%s\"", name,
			seq->id, direction_names[seq->point.direction],
			hook_names[seq->point.hook]);
		put_label(file, ",interface", seq->interface);
		put_label(file, ",select", seq->composite->name);
		if (pod_names_find(&manifest->pods, seq->point.ifindex))
			put_label(file, ",peer_pod",
				  pod_names_find(&manifest->pods, seq->point.ifindex));
		if (which == PROBABILITY)
			fprintf(file, "} %.10g\n", seq_probability(seq));
		else
			fprintf(file, "} %llu\n",
				which == OBSERVED   ? seq->totals.observed
				: which == SELECTED ? seq_selected(seq)
						    : seq->totals.events[which]);
	}
}

static void put_collector(FILE *file, const char *name, const struct output *output,
			  const char *reason, uint64_t value)
{
	fprintf(file, "psamp_%s", name);
	put_label(file, "{collector", output->name);
	if (reason)
		put_label(file, ",reason", reason);
	fprintf(file, "} %" PRIu64 "\n", value);
}

static void put_collectors(FILE *file, const struct outputs *outputs)
{
	static const char *const series[][2] = {
		{ "collector_up",
		  "1 while there is a session with the collector, and ICMP does not refuse it." },
		{ "collector_sessions_total", "Sessions that were begun." },
		{ "collector_queued_reports", "Reports that wait for the collector." },
		{ "exported_reports_total", "Reports that were delivered." },
		{ "exported_bytes_total", "Bytes of the messages that were delivered." },
	};

	for (size_t i = 0; i < ARRAY_SIZE(series); i++) {
		put_heading(file, series[i][0], series[i][1]);
		for_each(output, outputs) {
			const struct export_stats *stats = &(*output)->stats;
			const uint64_t values[ARRAY_SIZE(series)] = {
				!(*output)->transport || transport_is_up((*output)->transport),
				stats->sessions, export_stats_queued(stats), stats->delivered,
				stats->bytes
			};

			put_collector(file, series[i][0], *output, NULL, values[i]);
		}
	}
	put_heading(file, "lost_reports_total",
		    "Selected packets that the collector does not get, by the reason.");
	for_each(output, outputs)
		for (size_t i = 0; i < LOSS_KINDS; i++)
			put_collector(file, "lost_reports_total", *output,
				      loss_names[i] + strlen("lost_"), (*output)->stats.lost[i]);
}

void metrics_write(FILE *file, const struct instance *instance, const struct exporter *exporter)
{
	const struct manifest *manifest = &instance->manifest;

	int64_t ring_used = maps_ring_fill(&instance->maps);
	uint64_t hidden = 0;

	put_heading(file, "build_info", "The version.");
	fputs("psamp_build_info{version=\"" VERSION "\"} 1\n", file);
	metrics_write_gauge(file, "hooks", "Hooks that are attached.",
			    instance->manifest.attachments.count);
	for_each(attachment, &manifest->attachments)
		hidden += attachment_is_hidden(attachment, &manifest->programs) > 0;
	if (instance_is_local(instance))
		metrics_write_gauge(
			file, "hidden_hooks",
			"Hooks on which another tool runs first, and hides what it redirects or drops.",
			hidden);
	metrics_write_gauge(file, "ring_size_bytes", "The size of the ring.",
			    instance->maps.ring_size);
	if (ring_used >= 0)
		metrics_write_gauge(file, "ring_used_bytes", "What waits in the ring.", ring_used);
	if (instance->maps.host_state)
		metrics_write_gauge(
			file, "drops_without_interface_total",
			"Dropped packets that the drop hook could give to no interface.",
			instance->maps.host_state->drops_without_interface);
	put_seqs(file, manifest, "observed_packets_total", "Packets that a sequence has seen.",
		 OBSERVED);
	put_seqs(file, manifest, "selected_packets_total",
		 "Packets that its last stage has selected.", SELECTED);
	put_seqs(file, manifest, "sampling_probability",
		 "The probability with which it samples now, which a budget may have lowered.",
		 PROBABILITY);
	for (int i = 0; i < EVENT_KINDS; i++) {
		char name[64] = "";

		text_append(name, sizeof(name), "%s_total", event_names[i]);
		put_seqs(file, manifest, name, event_help[i], i);
	}
	put_collectors(file, &exporter->outputs);
}
