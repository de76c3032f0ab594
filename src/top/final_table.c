// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "top/final_table.h"

#include <inttypes.h>

#include "base/log.h"
#include "base/table.h"
#include "config/option.h"
#include "top/cells.h"

#define TEXT_ROWS 20
#define JSON_ROWS 1000

static json_t *describe(const char *name, const struct traffic *traffic,
			const struct traffic *total, double seconds)
{
	bool has_size = traffic_has_octets(traffic);

	return json_pack(
		"{ss so so so so so}", "name", name, "bits_per_second",
		seconds > 0 && has_size ? json_real(8 * traffic->octets.sum / seconds)
					: json_null(),
		"packets_per_second",
		seconds > 0 ? json_real(traffic->packets.sum / seconds) : json_null(), "share",
		total->octets.sum > 0 ? json_real(traffic->octets.sum / total->octets.sum)
				      : json_null(),
		"bytes",
		has_size ? estimate_describe(traffic->octets, traffic->seen_octets) : json_null(),
		"packets", estimate_describe(traffic->packets, traffic->seen_packets));
}

static void print_json(const struct ranking_result *result)
{
	double seconds = result->seconds;
	json_t *rows = json_array(), *all;

	for (size_t i = 0; i < result->count && i < JSON_ROWS; i++)
		json_array_append_new(rows,
				      describe(result->items[i].name, &result->items[i].traffic,
					       &result->total, seconds));
	all = json_pack("{ss so sI sI so so}", "by", grouping_names[result->order.by], "seconds",
			seconds > 0 ? json_real(seconds) : json_null(), "reports",
			(json_int_t)result->reports, "lost", (json_int_t)result->lost, "total",
			describe("total", &result->total, &result->total, seconds), "rows", rows);
	json_dumpf(memory_checked(all), stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
	putchar('\n');
	json_decref(all);
}

static json_t *text_row(const char *heading, const char *name, const struct traffic *traffic,
			const struct traffic *total, double seconds)
{
	bool has_size = traffic_has_octets(traffic);
	char margin[CELL_SIZE], share[CELL_SIZE];

	return json_pack(
		"{ss so so so so ss ss}", heading, name, "bit/s",
		seconds > 0 && has_size ? estimate_number(8 * traffic->octets.sum / seconds)
					: json_null(),
		"packets/s", seconds > 0 ? json_real(traffic->packets.sum / seconds) : json_null(),
		"bytes", has_size ? estimate_number(traffic->octets.sum) : json_null(), "packets",
		estimate_number(traffic->packets.sum), "95%",
		cell_margin(has_size ? traffic->octets : traffic->packets, margin), "share",
		cell_share(traffic->octets.sum, total->octets.sum, share));
}

static void print_text(const struct ranking_result *result)
{
	double seconds = result->seconds;
	const char *heading = grouping_names[result->order.by];
	json_t *rows = json_array();

	printf("%" PRIu64 " reports in %.3f s", result->reports, seconds);
	if (result->lost)
		printf("; %" PRIu64 " more were lost, and the figures make up for them",
		       result->lost);
	putchar('\n');
	for (size_t i = 0; i < result->count && i < TEXT_ROWS; i++)
		json_array_append_new(rows,
				      text_row(heading, result->items[i].name,
					       &result->items[i].traffic, &result->total, seconds));
	if (result->count)
		json_array_append_new(
			rows, text_row(heading, "total", &result->total, &result->total, seconds));
	table_print(rows, (const char *[]){ heading, "bit/s", "packets/s", "bytes", "packets",
					    "95%", "share", NULL });
	json_decref(rows);
}

void final_table_print(const struct ranking_result *result, enum print_format format)
{
	(format == PRINT_JSON ? print_json : print_text)(result);
	fflush(stdout);
	if (result->left_out > 0)
		log_warning(
			"%.0f reported packets are left out, as their exporter does not give their sampling rate",
			result->left_out);
	if (result->has_pruned)
		log_warning(
			"there were too many groups to keep, so the smallest were forgotten, and a row may be too low");
}
