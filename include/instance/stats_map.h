/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The exporter's books, in a pinned map where `status` reads them. They outlast the exporter, so
 * the next one knows which of the kernel's losses are still to be told.
 */
#pragma once

#include "export/exporter.h"
#include "loader/pins.h"

#define STATS_MAP_EVENTS 8

struct stats_map_entry {
	char url[256], problem[PROBLEM_SIZE];
	uint32_t open;
	uint32_t room; /* for records in a message */
	struct export_stats stats;
};

struct stats_map {
	__u64 entered[STATS_MAP_EVENTS]; /* the instance's events that are in some exporter's books
					  */
	uint32_t count;
	uint16_t metrics_port, common_sets;
	struct stats_map_entry entries[MAX_EXPORTS];
};

_Static_assert(sizeof(struct stats_map) == 10568 && EVENT_KINDS <= STATS_MAP_EVENTS,
	       "this layout is pinned");

/* Maps the instance's ledger, which it makes if need be. Logs why it fails. */
int stats_map_open(struct stats_map **stats_map, const struct pins *pins);
void stats_map_close(struct stats_map *stats_map);
/* Enters the instance's events, as they are now, in the books of each output. */
void stats_map_add_events(struct stats_map *stats_map, struct exporter *exporter,
			  const __u64 *events);
void stats_map_publish(struct stats_map *stats_map, const struct exporter *exporter);

/* A copy, which is empty if no exporter has ever run. */
void stats_map_read(struct stats_map *stats_map, const struct pins *pins);
