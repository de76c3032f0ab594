/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The BPF maps that all programs of an instance share. The main ones are the ring buffer and the
 * per-CPU counter map, in which each Selection Sequence has a slot for its counters and sampler
 * state.
 *
 * Slots are reused, so each is labelled with the id of its sequence. A reader whose catalog is out
 * of date can tell from the label that a slot now belongs to another sequence.
 *
 * A struct maps owns its descriptors. It starts as MAPS_CLOSED, and has to be closed even if
 * creating or opening it has failed.
 */
#pragma once

#include "loader/pins.h"
#include "selection/as_table.h"
#include "selection/catalog.h"

struct bpf_object;
struct instance_bpf;

/* When the counter map is replaced, the first MAPS_LASTING maps of `fds` are kept. */
#define MAPS_COUNT 7
#define MAPS_LASTING 5

struct maps {
	union {
		struct {
			int ring, own, local, drops;
			int host; /* negative in an instance of layout 1 */
			int ordered, counters;
		};
		int fds[MAPS_COUNT];
	};
	struct host_state *host_state; /* the `host` map after mmap(), or NULL without that map */
	int as_table; /* -1 if there is none */
	/*
	 * The program that adds old counts to a slot, and the map in which it records them. They
	 * are open only after maps_create(). See instance/counter_migration.h.
	 */
	int migrate, migrated;
	uint32_t capacity, ring_size;
	uint32_t slot_bytes; /* on each CPU */
};

#define MAPS_CLOSED                                            \
	((struct maps){ .fds = { -1, -1, -1, -1, -1, -1, -1 }, \
			.as_table = -1,                        \
			.migrate = -1,                         \
			.migrated = -1 })

/*
 * Creates the maps, with `capacity` slots. `earlier` is MAPS_CLOSED for a new instance. If it is
 * open, only `ordered`, `counters` and the two for a migration are new. The other maps and the AS
 * table are then shared with `earlier`, and `ring_size` is ignored.
 */
int maps_create(struct maps *maps, const struct maps *earlier, uint32_t capacity,
		uint32_t ring_size);
/* Opens the maps that are pinned. */
int maps_open(struct maps *maps, const struct pins *pins);
/*
 * Pins the maps in place of any earlier ones. The counter map is pinned last, because replacing
 * that pin is what completes a counter migration.
 */
int maps_pin(const struct maps *maps, const struct pins *pins);
void maps_close(struct maps *maps);
/* Makes a BPF object that is not loaded yet use these maps instead of creating its own. */
int maps_share(const struct maps *maps, struct bpf_object *object);
/*
 * Copies the AS table into a new map, which the programs that are loaded from now on will use. If
 * `table` is NULL, they will have no AS table.
 */
int maps_set_as_table(struct maps *maps, const struct as_table *table);

/*
 * Zeroes the counters of a slot and labels it with the sequence. If `seq` is NULL, it frees the
 * slot instead, and also zeroes its entry in `ordered`. No program may be using the slot.
 */
int maps_reset_slot(const struct maps *maps, uint32_t slot, const struct selection_sequence *seq);
/* Updates seq->totals from the sequence's slot, if the slot still has that sequence's label. */
void maps_read_totals(const struct maps *maps, struct selection_sequence *seq);
/*
 * Sums a slot over all CPUs into `totals`. Returns the sequence id in the slot's label, or 0 if the
 * slot is free, is being reset or cannot be read.
 */
uint64_t maps_read_slot(const struct maps *maps, uint32_t slot, struct totals *totals);
/* Reads a slot as the first CPU has it. Errors are not logged. */
int maps_read_first_copy(const struct maps *maps, uint32_t slot, struct counters *counters);
/* Copies `totals` into the sequence, unless that would lower its count of observed packets. */
void seq_update_totals(struct selection_sequence *seq, const struct totals *totals);
/* Replaces the set of psamp's own export flows, whose packets the programs do not report. */
void maps_set_own_traffic(const struct maps *maps, const struct flow *flows, size_t count);

/*
 * Loads the programs that change counters while they are in use. The caller destroys the object.
 * Errors are not logged, and leave *object NULL.
 */
int maps_load_programs(const struct maps *maps, struct instance_bpf **object);
/*
 * Labels the slots of the sequences that this revision of the catalog has changed with their names.
 */
int maps_rename_slots(const struct maps *maps, const struct catalog *catalog);
/* Returns how much per-CPU memory the counter map takes, on all possible CPUs together. */
uint64_t maps_per_cpu_bytes(const struct maps *maps);
/* Reads the sizes of the counter map and the ring. Those of a closed map are 0. */
int maps_read_sizes(struct maps *maps);
/* Returns how many bytes wait in the ring, or a negative errno. */
int64_t maps_ring_fill(const struct maps *maps);

/* Waits until no CPU is still running a program that was detached or replaced before the call. */
int maps_wait_for_programs(void);
