// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * psamp replay runs capture files through the host build of the BPF selection code, and exports the
 * reports. All the files together count as one Observation Point.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/log.h"
#include "base/progress.h"
#include "capture/capture.h"
#include "commands/replay.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/warnings.h"
#include "export/exporter.h"
#include "ipfix/element.h"
#include "selection/property.h"
#include "selection/userspace.h"
#include "transport/rotation.h"

/* Collectors ignore a record whose interface is 0. */
#define REPLAY_IFINDEX 1
#define FRAMES_BETWEEN_TICKS 1024

struct replay {
	struct catalog catalog;
	struct pod_names no_pods;
	struct exporter exporter;
	struct counters counters[MAX_SEQUENCES];
	struct as_table as_table;
	struct frame frame;
	int link_type; /* of the last packet, or -1 */
	uint64_t cut_short;
};

static int add_seq(struct replay *replay, const struct config *config, const char *text)
{
	size_t index = replay->catalog.seqs.count;
	struct selection_sequence seq = {
		.revision = replay->catalog.revision = 1,
		.domain = config_domain(config, index),
		.point.ifindex = REPLAY_IFINDEX,
	};
	char *whole = composite_text_with(text, config->top.inner);
	int err = catalog_intern(&replay->catalog, NULL, whole, &seq.composite);

	free(whole);

	if (err)
		return err;
	for (const struct property *property = properties; property->size; property++)
		if (composite_needs(seq.composite, property->needs & HAS_KERNEL_STATE))
			return invalid(
				"'%s' asks for %s, which only the kernel knows; leave that term out of a replay",
				seq.composite->name,
				property->short_name ?: element_get(property->element)->name);
	replay->counters[index].sequence_id = catalog_add(&replay->catalog, &seq)->id;
	replay->counters[index].ifindex = REPLAY_IFINDEX;
	return 0;
}

static int start_selection(struct replay *replay, const struct config *config)
{
	struct plan_settings settings = config_plan_settings(config);
	struct composite_selector *composites[MAX_SEQUENCES];
	struct plan *plan;

	for (size_t i = 0; i < config->top.select.count; i++) {
		int err = add_seq(replay, config, config->top.select.items[i]);

		if (err)
			return err;
		composites[i] = replay->catalog.seqs.items[i].composite;
	}
	plan = memory_zeroed(sizeof(*plan));
	plan_build(plan, &settings, DIRECTION_IN, composites, config->top.select.count);
	userspace_start(plan, composites, &replay->as_table);
	free(plan);
	return config->as_table ? as_table_read(&replay->as_table, config->as_table, NULL, NULL)
				: 0;
}

static void read_totals(struct replay *replay)
{
	for (size_t i = 0; i < replay->catalog.seqs.count; i++) {
		struct selection_sequence *seq = &replay->catalog.seqs.items[i];
		const struct chain *chain = &seq->composite->chain;
		struct totals *totals = &seq->totals;

		if (chain->has_budget)
			seq->budget_level = replay->counters[i]
						    .state[budget_sampler(chain->budget_position)]
						    .level;
		totals->events[EVENT_EVICTIONS] = replay->counters[i].evictions;
		totals->observed = replay->counters[i].observed;
		memcpy(totals->selected, replay->counters[i].selected, sizeof(totals->selected));
	}
}

static bool report(void *context, const struct sample *sample, const uint8_t *section)
{
	struct replay *replay = context;

	const struct selection_sequence *seq = catalog_find(&replay->catalog, sample->sequence_id);
	const struct counters *counters = &replay->counters[seq - replay->catalog.seqs.items];
	struct numbers numbers;

	numbers.entered[0] = counters->observed;
	memcpy(numbers.entered + 1, counters->selected, sizeof(counters->selected));
	exporter_report(&replay->exporter, &(struct report){ .seq = seq,
							     .sample = sample,
							     .frame = &replay->frame,
							     .section = section,
							     .numbers = numbers.entered });
	return !exporter_is_done(&replay->exporter);
}

/* Sends the pending reports before waiting on a pipe, whose next packet may take a long time. */
static void flush(void *context)
{
	exporter_flush(&((struct replay *)context)->exporter);
}

static int link_type_of(void *context, uint32_t ifindex __attribute__((unused)))
{
	return ((const struct replay *)context)->link_type;
}

static bool is_stream(const char *path)
{
	struct stat status;

	return !(strcmp(path, "-") != 0 ? stat(path, &status) : fstat(0, &status)) &&
	       !S_ISREG(status.st_mode);
}

static int replay_file(struct replay *replay, const char *path)
{
	bool stream = is_stream(path);
	struct capture capture;
	int status = capture_open(&capture, path, stream ? flush : NULL, replay) ?: 1;

	while (status > 0 && !loop_interrupted() && !exporter_is_done(&replay->exporter)) {
		status = capture_next(&capture, &replay->frame);
		if (status <= 0)
			break;
		replay->link_type = frame_link_type(&replay->frame);
		userspace_observe(&replay->frame, replay->counters, report, replay);
		replay->cut_short += replay->frame.cut_short;
		if (stream || !(capture.frames % FRAMES_BETWEEN_TICKS)) {
			read_totals(replay);
			exporter_tick(&replay->exporter, clock_monotonic());
			loop_wait(0);
		}
	}
	capture_close(&capture);
	return status < 0 && status != -EINTR ? status : 0;
}

static int check_is_not_rotated_away(const struct config *config, const char *path)
{
	int err = 0;

	if (!config->rotate_keep || !(config->rotate_size || config->rotate_interval))
		return 0;
	for_each(url, &config->export) {
		char *pattern =
			url_path(*url) ? file_path_from(config->directory, url_path(*url)) : NULL;

		if (!err && pattern && rotation_includes(pattern, path))
			err = invalid(
				"--rotate-keep would delete the input %s, as that is named like the files of %s; write under another name",
				path, *url);
		free(pattern);
	}
	return err;
}

/*
 * Opens each file once, to find a wrong name or format before anything is exported. It skips pipes,
 * which can be read only once.
 */
static int check_files(const struct config *config)
{
	int err = 0;

	for (size_t i = 0; !err && i < config->files.count; i++) {
		const char *path = config->files.items[i];
		struct capture capture = {};

		if (strcmp(path, "-") != 0 && !is_stream(path))
			err = capture_open(&capture, path, NULL, NULL)
				      ?: check_is_not_rotated_away(config, path);
		capture_close(&capture);
		if (err == -ENOENT && i && !config->has_expression)
			log_info("if that is a filter expression, put -r before the file");
	}
	return err;
}

static int replay_all(struct replay *replay, const struct config *config)
{
	struct instance_totals totals = {};
	int err = 0;

	loop_catch_signals();
	config_warn(config, COMMAND_REPLAY);
	exporter_set_metering(&replay->exporter, config);
	exporter_commit(&replay->exporter, config);
	exporter_wait(&replay->exporter, NEVER);
	progress_start(input_total_size(&config->files));
	for_each(path, &config->files)
		if (!loop_interrupted() && !exporter_is_done(&replay->exporter))
			err = replay_file(replay, *path) ?: err;
	progress_stop();

	read_totals(replay);
	for_each(seq, &replay->catalog.seqs)
		instance_totals_add(&totals, seq);
	exporter_finish(&replay->exporter);
	if (replay->cut_short)
		log_warning(
			"%" PRIu64
			" packets were cut before bytes that psamp looked for; capture with a larger snaplen",
			replay->cut_short);
	if (totals.events[EVENT_EVICTIONS])
		log_warning("%llu held flows were evicted to make room; raise flows=",
			    totals.events[EVENT_EVICTIONS]);
	log_info("%llu packets observed, %llu selected", replay->counters->observed,
		 totals.selected);
	if (!config_is_given(config, "select") && config_only_shows_packets(config))
		log_info("by default psamp keeps 1 packet in 1000; -s all keeps every packet");
	return err;
}

int replay_into(struct config *config, const struct sink *sink)
{
	struct replay replay = { .link_type = -1 };
	int err = config_read_secrets(config);

	exporter_init(&replay.exporter, &replay.catalog, &replay.no_pods, false);
	replay.exporter.report_context.link_type_of = link_type_of;
	replay.exporter.report_context.link_context = &replay;
	replay.exporter.sink = sink;

	if (!err)
		err = start_selection(&replay, config);
	if (!err)
		err = check_files(config);
	if (!err)
		err = exporter_prepare(&replay.exporter, config, config);
	if (!err)
		err = replay_all(&replay, config);
	err = exporter_close(&replay.exporter) ?: err;
	catalog_free(&replay.catalog);
	free(replay.as_table.items);
	return err;
}

static int command_replay(struct config *config,
			  const struct invocation *invocation __attribute__((unused)))
{
	return replay_into(config, NULL);
}

const struct subcommand subcommand_replay = {
	.name = "replay",
	.command = COMMAND_REPLAY,
	.run = command_replay,
	.operands = "FILE... ",
	.summary = "select and export from pcap or pcapng files; - is stdin",
	.example =
		"psamp replay -r day.pcap -c 10 port 53\n"
		"         psamp replay day.pcap -s 'hash bob 1/256 init=0x9a3f9a3f digest' -e file:day.ipfix",
};
