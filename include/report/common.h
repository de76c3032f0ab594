/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * RFC 5473 for one Transport Session: the values of each configured set of fields are sent once, as
 * Common Properties, and reports carry their id. The table is bounded. When an id cannot be had, a
 * report goes out whole.
 */
#pragma once

#include "ipfix/writer.h"
#include "report/report_spec.h"

struct common_slot;
struct common_plan;

/* Begin with a zeroed one, and set the first four. */
struct common_table {
	struct templates *templates;
	struct writer *writer;
	bool withdraws; /* Otherwise an id is free only once it has outlived its last definition. */
	uint64_t lifetime;

	struct common_sets *sets; /* NULL if there are none */
	LIST(struct common_plan) plans;
	struct common_slot *slots;
	uint64_t uses, flushed_uses, refreshed;
};

void common_table_configure(struct common_table *table, const struct common_sets *sets);
/* Gives the writer the report, after any definition that it needs. */
void common_table_add(struct common_table *table, const struct record *report);
/* Each definition is sent again before its next use. Not for a session that withdraws. */
void common_table_refresh(struct common_table *table);
/* For a new session. */
void common_table_forget(struct common_table *table);
void common_table_free(struct common_table *table);
