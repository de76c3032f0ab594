// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/counter_migration.h"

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
	snprintf(name, NAME_SIZE, "moves/%" PRIu64 "-%u-%s", pins_inode(pins, "counters"), number,
		 map);
	return name;
}

unsigned migration_count(const struct pins *pins)
{
	char name[NAME_SIZE];
	unsigned count = 0;

	while (pins_inode(pins, pin_name(pins, count, "counters", name)))
		count++;
	return count;
}

int migration_begin(const struct maps *new_maps, const struct pins *pins, unsigned number)
{
	char name[NAME_SIZE];

	pins_make_folder(pins, "moves");
	/*
	 * A migration exists once its `counters` pin does. That pin is removed first and added
	 * last, so that it is never paired with the `carried` map of another migration.
	 */
	pins_drop(pins, pin_name(pins, number, "counters", name));
	return pins_put(pins, pin_name(pins, number, "carried", name), new_maps->migrated)
		       ?: pins_put(pins, pin_name(pins, number, "counters", name),
				   new_maps->counters);
}

void migration_remove_all(const struct pins *pins)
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

/*
 * Adds each labelled slot to its sequence's entry in `sums`, which is in the catalog's order. It
 * subtracts the counts in the map `migrated`, which came from earlier maps, unless `migrated` is
 * -1.
 */
static void add_slots(struct totals *sums, const struct catalog *catalog, const struct maps *maps,
		      int migrated)
{
	for (uint32_t slot = 0; slot < maps->capacity; slot++) {
		struct totals totals, copied = {};
		const struct selection_sequence *seq =
			catalog_find(catalog, maps_read_slot(maps, slot, &totals));

		if (seq && (migrated < 0 || !bpf_map_lookup_elem(migrated, &slot, &copied)))
			add_difference(&sums[seq - catalog->seqs.items], &totals, &copied);
	}
}

int migration_read_totals(const struct maps *maps, const struct pins *pins, unsigned count,
			  struct catalog *catalog)
{
	struct totals *sums = memory_zeroed((catalog->seqs.count + 1) * sizeof(*sums));
	char name[NAME_SIZE];
	int err = 0;

	add_slots(sums, catalog, maps, -1);
	for (unsigned number = 0; !err && number < count; number++) {
		struct maps killed = MAPS_CLOSED;

		killed.counters = pins_get(pins, pin_name(pins, number, "counters", name));
		killed.migrated = pins_get(pins, pin_name(pins, number, "carried", name));
		err = MIN(MIN(killed.counters, killed.migrated), 0) ?: maps_read_sizes(&killed);
		add_slots(sums, catalog, &killed, killed.migrated);
		maps_close(&killed);
	}
	for_each(seq, &catalog->seqs)
		seq_update_totals(seq, &sums[seq - catalog->seqs.items]);
	free(sums);
	return err ? fail(err, "cannot read the counters in %s/moves: %s", pins->path,
			  strerror(-err))
		   : 0;
}

int migration_add_totals(const struct maps *new_maps, const struct selection_sequence *seq)
{
	struct migration_request request = { .totals = seq->totals, .slot = seq->slot };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = &request, .data_size_in = sizeof(request));
	int err;

	if (!seq->totals.observed)
		return 0;
	err = bpf_prog_test_run_opts(new_maps->migrate, &run) ?: (run.retval ? -ERANGE : 0);
	return err ? fail(err, "cannot carry counters over: %s", strerror(-err)) : 0;
}
