/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The maps that an instance's programs share: the ring, and a slot of counters and sampler state
 * for each use. A slot is labelled with its use, so a reader can tell when it is another's.
 */
#pragma once

#include "kernel/pins.h"
#include "selection/as_table.h"
#include "selection/catalog.h"

struct bpf_object;

/* The first five outlast a change of the counters' size. */
#define STORE_MAPS 7
#define STORE_LASTING_MAPS 5

struct store {
	union {
		struct {
			int ring, own, local, drops;
			int host; /* negative in an instance that psamp 0.1.0 has loaded */
			int ordered, counters;
		};
		int maps[STORE_MAPS];
	};
	struct host_state *host_state; /* the kernel's, mapped; NULL without `host` */
	int as_table; /* -1 if there is none */
	int carry, carried; /* a program and its map; only in a store that this process created */
	uint32_t capacity, ring_size;
};

#define STORE_CLOSED                                             \
	((struct store){ .maps = { -1, -1, -1, -1, -1, -1, -1 }, \
			 .as_table = -1,                         \
			 .carry = -1,                            \
			 .carried = -1 })

/* With an earlier store that is open, the lasting maps and the AS table are that one's. */
int store_create(struct store *store, const struct store *earlier, uint32_t capacity,
		 uint32_t ring_size);
int store_open(struct store *store, const struct pins *pins);
int store_pin(const struct store *store, const struct pins *pins);
void store_close(struct store *store);
/* Has an object that is not loaded yet use these maps. */
int store_share(const struct store *store, struct bpf_object *object);
/* Replaces the AS table in the store, for programs that are loaded from now on. NULL is for none.
 */
int store_set_as_table(struct store *store, const struct as_table *table);

/* Labels an empty slot. With the use NULL, it empties one that no program uses any more. */
int store_reset(const struct store *store, uint32_t slot, const struct use *use);
/* Updates use->totals, if the use's slot is still its own. */
void store_read(const struct store *store, struct use *use);
/* Returns the id on the slot's label, or 0. */
uint64_t store_read_slot(const struct store *store, uint32_t slot, struct totals *totals);
/* Takes these totals, unless the use has higher ones. */
void store_update(struct use *use, const struct totals *totals);
/* Makes these the flows whose packets are not reported. */
void store_set_own_traffic(const struct store *store, const struct flow *flows, size_t count);

/* Sets the capacity and the ring size from those of the two maps that are open. */
int store_read_sizes(struct store *store);
/* Returns how many bytes wait in the ring, or a negative errno. */
int64_t store_ring_fill(const struct store *store);

/* Returns when no CPU runs a program any more that was detached or replaced before the call. */
int store_wait_for_programs(void);

/* Logs that the kernel refused a BPF object, and returns the error. */
int store_load_failed(const char *what, int err);
