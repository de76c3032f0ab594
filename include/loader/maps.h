/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The maps that an instance's programs share: the ring, and a slot of counters and sampler state
 * for each use. A slot is labelled with its use, so a reader can tell when it is another's.
 */
#pragma once

#include "loader/pins.h"
#include "selection/as_table.h"
#include "selection/catalog.h"

struct bpf_object;

/* The first five outlast a change of the counters' size. */
#define MAPS_COUNT 7
#define MAPS_LASTING 5

struct maps {
	union {
		struct {
			int ring, own, local, drops;
			int host; /* negative in an instance that psamp 0.1.0 has loaded */
			int ordered, counters;
		};
		int fds[MAPS_COUNT];
	};
	struct host_state *host_state; /* the kernel's, mapped; NULL without `host` */
	int as_table; /* -1 if there is none */
	int migrate,
		migrated; /* a program and its map; only in a store that this process created */
	uint32_t capacity, ring_size;
};

#define MAPS_CLOSED                                            \
	((struct maps){ .fds = { -1, -1, -1, -1, -1, -1, -1 }, \
			.as_table = -1,                        \
			.migrate = -1,                         \
			.migrated = -1 })

/* With an earlier store that is open, the lasting maps and the AS table are that one's. */
int maps_create(struct maps *maps, const struct maps *earlier, uint32_t capacity,
		uint32_t ring_size);
int maps_open(struct maps *maps, const struct pins *pins);
int maps_pin(const struct maps *maps, const struct pins *pins);
void maps_close(struct maps *maps);
/* Has an object that is not loaded yet use these maps. */
int maps_share(const struct maps *maps, struct bpf_object *object);
/* Replaces the AS table in the store, for programs that are loaded from now on. NULL is for none.
 */
int maps_set_as_table(struct maps *maps, const struct as_table *table);

/* Labels an empty slot. With the use NULL, it empties one that no program uses any more. */
int maps_reset_slot(const struct maps *maps, uint32_t slot, const struct selection_sequence *seq);
/* Updates use->totals, if the use's slot is still its own. */
void maps_read_totals(const struct maps *maps, struct selection_sequence *seq);
/* Returns the id on the slot's label, or 0. */
uint64_t maps_read_slot(const struct maps *maps, uint32_t slot, struct totals *totals);
/* Takes these totals, unless the use has higher ones. */
void seq_update_totals(struct selection_sequence *seq, const struct totals *totals);
/* Makes these the flows whose packets are not reported. */
void maps_set_own_traffic(const struct maps *maps, const struct flow *flows, size_t count);

/* Sets the capacity and the ring size from those of the two maps that are open. */
int maps_read_sizes(struct maps *maps);
/* Returns how many bytes wait in the ring, or a negative errno. */
int64_t maps_ring_fill(const struct maps *maps);

/* Returns when no CPU runs a program any more that was detached or replaced before the call. */
int maps_wait_for_programs(void);

/* Logs that the kernel refused a BPF object, and returns the error. */
int explain_load_failure(const char *what, int err);
