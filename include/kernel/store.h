/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The maps that an instance's programs share: the ring, and a slot of counters and sampler state
 * for each use. A slot is labelled with its use, so a reader can tell when it is another's.
 */
#pragma once

#include "kernel/pins.h"
#include "selection/catalog.h"

struct store {
	int ring, own, counters, ordered;
	int carry; /* a program; only in a store that this process created */
	uint32_t capacity, ring_size;
};

#define STORE_CLOSED \
	((struct store){ .ring = -1, .own = -1, .counters = -1, .ordered = -1, .carry = -1 })

/* With an earlier store that is open, the ring and the own traffic are that one's. */
int store_create(struct store *store, const struct store *earlier, uint32_t capacity,
		 uint32_t ring_size);
int store_open(struct store *store, const struct pins *pins);
int store_pin(const struct store *store, const struct pins *pins);
void store_close(struct store *store);

/* Labels an empty slot. With the use NULL, it empties one that no program uses any more. */
int store_reset(const struct store *store, uint32_t slot, const struct use *use);
/* Updates use->totals, if the use's slot is still its own. */
void store_read(const struct store *store, struct use *use);
/* The same for each use that has a slot with its label, wherever the catalog says it is. */
void store_scan(const struct store *store, struct catalog *catalog);
/* Adds to the use's slot what its totals have over `carried`, and updates that. */
int store_carry(const struct store *store, const struct use *use, struct totals *carried);
/* Makes these the flows whose packets are not reported. */
void store_set_own_traffic(const struct store *store, const struct flow *flows, size_t count);

uint64_t store_ring_fill(const struct store *store);

/* Returns when no CPU runs a program any more that was detached or replaced before the call. */
int store_wait_for_programs(void);

/* Logs that the kernel refused a BPF object, and returns the error. */
int store_load_failed(const char *what, int err);
