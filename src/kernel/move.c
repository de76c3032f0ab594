// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/move.h"

#include <bpf/bpf.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"

#define NAME_SIZE 64

static const char *pin_name(const struct pins *pins, unsigned number, const char *map,
			    char name[NAME_SIZE])
{
	snprintf(name, NAME_SIZE, "moves/%" PRIu64 "-%u-%s", pins_identity(pins, "counters"),
		 number, map);
	return name;
}

unsigned move_count(const struct pins *pins)
{
	char name[NAME_SIZE];
	unsigned count = 0;

	while (pins_identity(pins, pin_name(pins, count, "counters", name)))
		count++;
	return count;
}

int move_begin(const struct store *fresh, const struct pins *pins, unsigned number)
{
	char name[NAME_SIZE];

	pins_make_folder(pins, "moves");
	pins_drop(pins, pin_name(pins, number, "counters", name));
	return pins_put(pins, pin_name(pins, number, "carried", name), fresh->carried)
		       ?: pins_put(pins, pin_name(pins, number, "counters", name), fresh->counters);
}

void move_remove_all(const struct pins *pins)
{
	pins_drop_folder(pins, "moves");
}

static void add_difference(struct totals *sum, const struct totals *more, const struct totals *less)
{
	sum->observed += more->observed - less->observed;
	for (size_t i = 0; i < MAX_STAGES; i++)
		sum->selected[i] += more->selected[i] - less->selected[i];
	for (size_t i = 0; i < EVENT_KINDS; i++)
		sum->events[i] += more->events[i] - less->events[i];
}

/* `sums` has an entry for each use. With `carried` at -1, the slots count whole. */
static void add_slots(struct totals *sums, const struct catalog *catalog, const struct store *store,
		      int carried)
{
	for (uint32_t slot = 0; slot < store->capacity; slot++) {
		struct totals totals, inherited = {};
		const struct use *use =
			catalog_find(catalog, store_read_slot(store, slot, &totals));

		if (use && (carried < 0 || !bpf_map_lookup_elem(carried, &slot, &inherited)))
			add_difference(&sums[use - catalog->uses.items], &totals, &inherited);
	}
}

int move_scan(const struct store *store, const struct pins *pins, unsigned count,
	      struct catalog *catalog)
{
	struct totals *sums = memory_zeroed((catalog->uses.count + 1) * sizeof(*sums));
	char name[NAME_SIZE];
	int err = 0;

	add_slots(sums, catalog, store, -1);
	for (unsigned number = 0; !err && number < count; number++) {
		struct store killed = STORE_CLOSED;

		killed.counters = pins_get(pins, pin_name(pins, number, "counters", name));
		killed.carried = pins_get(pins, pin_name(pins, number, "carried", name));
		err = MIN(MIN(killed.counters, killed.carried), 0) ?: store_read_sizes(&killed);
		add_slots(sums, catalog, &killed, killed.carried);
		store_close(&killed);
	}
	for_each(use, &catalog->uses)
		store_update(use, &sums[use - catalog->uses.items]);
	free(sums);
	return err ? fail(err, "cannot read the counters in %s/moves: %s", pins->path,
			  strerror(-err))
		   : 0;
}

int move_carry(const struct store *fresh, const struct use *use)
{
	struct carry carry = { .totals = use->totals, .slot = use->slot };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = &carry, .data_size_in = sizeof(carry));
	int err;

	if (!use->totals.observed)
		return 0;
	err = bpf_prog_test_run_opts(fresh->carry, &run) ?: (run.retval ? -ERANGE : 0);
	return err ? fail(err, "cannot carry counters over: %s", strerror(-err)) : 0;
}
