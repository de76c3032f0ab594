/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Applies Common Properties (RFC 5473) to the reports of one Transport Session. The values of each
 * set of fields in --common are sent once, in an options record that defines an id, and reports
 * carry that id in place of the fields. The table of definitions has a fixed size. If no id is
 * free, the report is sent with all its fields.
 */
#pragma once

#include "ipfix/writer.h"
#include "report/report_spec.h"

struct common_slot;
struct common_plan;

/* The caller zeroes the table and sets the first four members. It owns `templates` and `writer`. */
struct common_table {
	struct templates *templates;
	struct writer *writer;
	/*
	 * True if the transport lets us withdraw a definition. Otherwise an id can be reused only
	 * when `lifetime` nanoseconds have passed since its definition was last sent.
	 */
	bool withdraws;
	uint64_t lifetime;

	struct common_sets *sets; /* NULL if no set is configured */
	LIST(struct common_plan) plans;
	struct common_slot *slots;
	/*
	 * `uses` counts the uses of ids, and orders them for eviction. `flushed_uses` is its value
	 * when this table last flushed the writer. `refreshed` is the monotonic time of the last
	 * common_table_refresh().
	 */
	uint64_t uses, flushed_uses, refreshed;
};

/* Copies the sets of fields, which apply from the next report on. */
void common_table_configure(struct common_table *table, const struct common_sets *sets);
/* Passes the report to the writer, after any new definitions that it refers to. */
void common_table_add(struct common_table *table, const struct record *report);
/*
 * Causes each definition to be sent again before its next use. It must not be called if `withdraws`
 * is set.
 */
void common_table_refresh(struct common_table *table);
/* Forgets all definitions, as is necessary before a new Transport Session. */
void common_table_forget(struct common_table *table);
void common_table_free(struct common_table *table);
