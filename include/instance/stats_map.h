/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps the exporter's statistics for each output in the pinned map `ledger`, where `psamp status`
 * reads them. The map outlives the exporter, so the next one knows which of the kernel's losses
 * have not been accounted for yet. Only the exporter writes to it.
 */
#pragma once

#include "export/exporter.h"
#include "loader/pins.h"

#define STATS_MAP_EVENTS 8

struct stats_map_entry {
	char url[256], problem[PROBLEM_SIZE];
	uint32_t open;
	uint32_t room; /* the bytes that one message has for records */
	struct export_stats stats;
};

struct stats_map {
	/* How many of the instance's events this or an earlier exporter has accounted for. */
	__u64 entered[STATS_MAP_EVENTS];
	uint32_t count;
	uint16_t metrics_port, common_sets;
	struct stats_map_entry entries[MAX_EXPORTS];
};

_Static_assert(sizeof(struct stats_map) == 10568 && EVENT_KINDS <= STATS_MAP_EVENTS,
	       "this layout is pinned");

/* Maps the instance's statistics into memory, and creates and pins the map if there is none. */
int stats_map_open(struct stats_map **stats_map, const struct pins *pins);
void stats_map_close(struct stats_map *stats_map);
/*
 * Adds to each output's statistics the events that have not been accounted for yet, and publishes
 * the result. `events` holds the instance's present totals.
 */
void stats_map_add_events(struct stats_map *stats_map, struct exporter *exporter,
			  const __u64 *events);
/* Copies the state and statistics of each output into the map. */
void stats_map_publish(struct stats_map *stats_map, const struct exporter *exporter);

/* Reads a copy of the map. The copy is all zeroes if no exporter has ever run. */
void stats_map_read(struct stats_map *stats_map, const struct pins *pins);
