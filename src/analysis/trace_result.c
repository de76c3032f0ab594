// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/trace_result.h"

#include <inttypes.h>
#include <math.h>
#include <sys/param.h>

#include "analysis/loss.h"
#include "base/log.h"
#include "base/table.h"
#include "base/text.h"
#include "decode/label.h"
#include "selection/selector.h"

#define CAVEAT "Delays are only as good as the agreement of the exporters' clocks."

static json_t *name_of(const struct trace *trace, uint32_t number)
{
	const struct trace_point *point = trace->points.items[number];
	char origin[LABEL_SIZE], place[LABEL_SIZE];

	return json_sprintf(
		"%s %s", label_origin(&trace->interpretations, point->origin, origin),
		label_point(&trace->interpretations, point->origin, point->key.place, place));
}

/* Returns how many of a point's reports were lost in export, for each one that arrived. */
static double export_loss_of(const struct trace_point *point)
{
	const struct remote_sequence *sequence = point->sequence;
	double by_statistics = (double)sequence_lost(sequence) / (double)MAX(sequence->reports, 1);

	/* After the last statistics record, only the IPFIX sequence numbers show any loss. */
	if (sequence->has_statistics && sequence->reports == sequence->reports_at_statistics)
		return by_statistics;
	return fmax(by_statistics,
		    (double)point->origin->missing / (double)MAX(point->origin->records, 1));
}

static json_t *describe_pair(const struct trace *trace, struct pair *pair)
{
	double unreported =
		(double)pair->matched * export_loss_of(trace->points.items[pair->key.to]);
	/*
	 * Packets whose reports were probably lost in export do not count as lost in the network.
	 */
	uint64_t explained = llround(
		fmin(fmax(unreported - (double)pair->seen_later, 0), (double)pair->missing));
	uint64_t lost = pair->missing - explained, not_lost = explained + pair->seen_later;

	return json_pack("{so so sI sI sf sI sI so}", "from", name_of(trace, pair->key.from), "to",
			 name_of(trace, pair->key.to), "matched", (json_int_t)pair->matched, "lost",
			 (json_int_t)lost, "loss",
			 (double)lost / (double)(pair->matched + pair->seen_later + pair->missing),
			 "elsewhere", (json_int_t)MIN(pair->to_other_places, lost), "unreported",
			 (json_int_t)not_lost, "delay_us",
			 trace->without_time ? json_null() : path_stats_delays(pair));
}

static json_t *describe_path(const struct trace *trace, const struct path *path)
{
	json_t *points = json_array();

	for (size_t i = 0; i < path->key.length; i++)
		json_array_append_new(points, name_of(trace, path->key.points[i]));
	return json_pack("{so sI sf}", "points", points, "packets", (json_int_t)path->packets,
			 "share", (double)path->packets / (double)trace->stats.packets);
}

static json_t *describe_point(const struct trace *trace, const struct trace_point *point)
{
	char stages[LABEL_SIZE];

	return json_pack(
		"{so sI sI ss}", "point", name_of(trace, point->number), "reports",
		(json_int_t)point->reports, "reports_lost",
		(json_int_t)llround(fmin((double)point->reports * export_loss_of(point), 9e18)),
		"stages", label_stages(&trace->interpretations, point->sequence, stages));
}

static void warn(json_t *warnings, json_t *text)
{
	log_warning("%s", json_string_value(text));
	json_array_append_new(warnings, text);
}

/*
 * These are checksums of a point's hash settings, for comparison with other points. The initialiser
 * is known only if it is exported. `has_sampler` means that a stage samples without a hash.
 */
struct settings {
	uint64_t hashes, initialisers;
	bool has_initialiser, has_sampler;
};

static struct settings settings_of(const struct trace *trace, const struct trace_point *point)
{
	struct settings settings = {};

	for (size_t i = 0; i < point->sequence->stage_count; i++) {
		const struct remote_selector *selector =
			interpretations_selector(&trace->interpretations, point->sequence, i);

		if (selector && selector->algorithm >= ALGORITHM_BOB &&
		    selector->algorithm <= ALGORITHM_CRC) {
			settings.hashes += selector->hash_settings;
			settings.initialisers += selector->initialiser;
			settings.has_initialiser |= selector->has_initialiser;
		} else if (selector && (selector->fraction != 1 || selector->has_budget)) {
			settings.has_sampler = true;
		}
	}
	return settings;
}

static void warn_of_limits(const struct trace *trace, json_t *warnings)
{
	if (trace->overflow || trace->stats.left_out)
		warn(warnings,
		     json_string(
			     "packets were left out for lack of room; select fewer, or lower --window"));
	if (trace->too_long)
		warn(warnings,
		     json_sprintf(
			     "%" PRIu64
			     " packets were seen more than %d times, which is the limit, so their paths are cut; trace fewer points at a time",
			     trace->too_long, MAX_HOPS));
	if (trace->stats.lacks_pairs)
		warn(warnings,
		     json_string(
			     "some pairs of points are left out, as their number is at its limit; trace fewer points at a time"));
	if (trace->stats.lacks_detail)
		warn(warnings,
		     json_string(
			     "the tables are at their limit, so delays are coarser and loss may be put at the wrong point; trace a shorter time"));
	if (trace->without_time)
		warn(warnings,
		     json_sprintf(
			     "%" PRIu64
			     " reports have no time, so they are matched by that of their export and no delay is given; add observationTimeMicroseconds to --fields",
			     trace->without_time));
}

/* Logs the reasons to doubt the result, and returns them as a JSON array. */
static json_t *check_settings(const struct trace *trace, const json_t *points)
{
	struct settings first = {};
	json_t *warnings = json_array();
	const char *first_name = NULL;

	for_each(point, &trace->points) {
		const char *name = json_string_value(
			json_object_get(json_array_get(points, (*point)->number), "point"));
		struct settings own = settings_of(trace, *point);

		if (own.has_sampler)
			warn(warnings,
			     json_sprintf(
				     "%s also samples by count, time or chance, which looks like loss; select by hash alone",
				     name));
		if (first.hashes && own.hashes &&
		    (own.hashes != first.hashes || (own.has_initialiser && first.has_initialiser &&
						    own.initialisers != first.initialisers)))
			warn(warnings,
			     json_sprintf(
				     "the hash settings of %s and %s differ, so their loss figures mean nothing; use one --select everywhere",
				     first_name, name));
		first_name = first.hashes ? first_name : name;
		first = first.hashes ? first : own;
	}
	if (!trace->points.count)
		warn(warnings,
		     json_string(
			     "no report has a digest; select with a stage like 'hash bob 1/1000 digest'"));
	else if (!trace->stats.pairs.count)
		warn(warnings,
		     json_string(
			     "no packet was seen at two points; they need the same hash settings and init=, and clocks within --window"));
	warn_of_limits(trace, warnings);
	return warnings;
}

static int compare_pairs(const void *a, const void *b)
{
	const struct pair_key *first = *(const struct pair_key *const *)a,
			      *second = *(const struct pair_key *const *)b;

	return COMPARE(first->from, second->from) ?: COMPARE(first->to, second->to);
}

json_t *trace_result(struct trace *trace)
{
	json_t *points = json_array(), *pairs = json_array(), *paths = json_array(),
	       *loops = json_array();
	struct path_stats *stats = &trace->stats;
	void **sorted;

	trace_advance(trace, UINT64_MAX);
	loss_attribute(stats);
	for_each(point, &trace->points)
		json_array_append_new(points, describe_point(trace, *point));
	sorted = hashmap_sorted(&stats->pairs, compare_pairs);
	for (size_t i = 0; i < stats->pairs.count; i++)
		json_array_append_new(pairs, describe_pair(trace, sorted[i]));
	free(sorted);
	sorted = hashmap_sorted(&stats->paths, path_compare_by_use);
	for (size_t i = 0; i < stats->paths.count; i++)
		json_array_append_new(((struct path *)sorted[i])->key.is_loop ? loops : paths,
				      describe_path(trace, sorted[i]));
	free(sorted);

	return json_pack("{sI sI sI sI sI sI so so so so so ss}", "reports",
			 (json_int_t)trace->reports, "packets", (json_int_t)stats->packets,
			 "collisions", (json_int_t)trace->collisions, "without_digest",
			 (json_int_t)trace->without_digest, "parallel", (json_int_t)trace->parallel,
			 "overflow", (json_int_t)trace->overflow + (json_int_t)stats->left_out,
			 "points", points, "pairs", pairs, "paths", paths, "loops", loops,
			 "warnings", check_settings(trace, points), "note", CAVEAT);
}

static json_t *percent(const json_t *object, const char *key)
{
	return json_sprintf("%.2f%%", 100 * json_number_value(json_object_get(object, key)));
}

static void print_pairs(const json_t *pairs)
{
	json_t *rows = json_deep_copy(pairs), *row, *delay;
	const char *key;
	size_t index;

	json_array_foreach(rows, index, row) {
		json_object_set_new(row, "loss", percent(row, "loss"));
		json_object_foreach(json_object_get(row, "delay_us"), key, delay) {
			char column[16] = "";

			text_append(column, sizeof(column), "%s_us", key);
			json_object_set(row, column, delay);
		}
	}
	table_print(rows, (const char *[]){ "from", "to", "matched", "lost", "loss", "elsewhere",
					    "unreported", "min_us", "median_us", "p99_us", "max_us",
					    NULL });
	json_decref(rows);
}

static void print_paths(const json_t *paths, const char *title)
{
	json_t *rows = json_array(), *path;
	size_t index;

	json_array_foreach(paths, index, path) {
		const json_t *points = json_object_get(path, "points");
		char text[MAX_HOPS * LABEL_SIZE] = "";

		for (size_t i = 0; i < json_array_size(points); i++)
			text_append(text, sizeof(text), "%s%s", i ? " > " : "",
				    json_string_value(json_array_get(points, i)));
		json_array_append_new(rows, json_pack("{sO so so}", "packets",
						      json_object_get(path, "packets"), "share",
						      percent(path, "share"), title,
						      json_string_nocheck(text)));
	}
	table_print(rows, (const char *[]){ "packets", "share", title, NULL });
	json_decref(rows);
}

void trace_print(const json_t *result)
{
	printf("%lld packets traced in %lld reports; %lld colliding digests left out\n",
	       json_integer_value(json_object_get(result, "packets")),
	       json_integer_value(json_object_get(result, "reports")),
	       json_integer_value(json_object_get(result, "collisions")));
	table_print(json_object_get(result, "points"),
		    (const char *[]){ "point", "reports", "reports_lost", "stages", NULL });
	print_pairs(json_object_get(result, "pairs"));
	print_paths(json_object_get(result, "paths"), "path");
	print_paths(json_object_get(result, "loops"), "loop");
	puts("\n" CAVEAT);
}
