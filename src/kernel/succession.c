// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/succession.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define LEAST_SLOTS 4
#define MOST_SPARE_SLOTS 65536

static int compare_sites(const void *a, const void *b)
{
	const struct use *first = *(const struct use *const *)a;
	const struct use *second = *(const struct use *const *)b;

	return site_compare(&first->site, &second->site) ?: COMPARE(first->id, second->id);
}

static void inherit(struct placement *placement, const struct use *use,
		    struct succession *succession)
{
	for (size_t i = 0; i < placement->count; i++) {
		if (placement->heirs_of[i] || placement->sequences[i] != use->sequence)
			continue;
		placement->heirs_of[i] = use;
		succession->continuing++;
		succession->renamed |= strcmp(use->interface, placement->link->name) != 0;
		return;
	}
	placement->differs = true;
}

struct succession succession_plan(struct placements *placements, const struct manifest *manifest)
{
	struct succession succession = {};
	LIST(const struct use *) live = {};
	size_t next = 0;

	for_each(use, &manifest->catalog.uses) {
		succession.slots_taken += use->slot != NO_SLOT;
		if (!use->retired)
			*list_add(&live) = use;
	}
	list_sort(&live, compare_sites);
	for_each(placement, placements) {
		placement->is_new = !manifest_attachment(manifest, &placement->site);
		for (; next < live.count; next++) {
			int order = site_compare(&live.items[next]->site, &placement->site);

			if (order > 0)
				break;
			if (!order && !placement->is_new)
				inherit(placement, live.items[next], &succession);
		}
		for (size_t i = 0; i < placement->count; i++) {
			succession.beginning += !placement->heirs_of[i];
			placement->differs |= !placement->heirs_of[i];
		}
	}
	succession.retiring = live.count - succession.continuing;
	free(live.items);
	return succession;
}

uint32_t succession_capacity(size_t uses)
{
	uint32_t capacity = LEAST_SLOTS;

	while (capacity < uses || capacity < MIN(2 * uses, MOST_SPARE_SLOTS))
		capacity *= 2;
	return capacity;
}

struct slots {
	const struct store *store;
	bool *taken;
	int next;
};

static int take_slot(struct slots *slots, struct use *use)
{
	while (slots->taken[slots->next])
		slots->next++;
	use->slot = slots->next++;
	return store_reset(slots->store, use->slot, use);
}

/* The catalog begins as the earlier one with every use retired. This brings one back, or adds it.
 */
static struct use *enlist(struct catalog *next, const struct placement *placement, size_t index)
{
	const struct use *earlier = placement->heirs_of[index];
	struct use fresh = { .sequence = placement->sequences[index],
			     .site = placement->site,
			     .slot = NO_SLOT };
	struct use *use = earlier ? catalog_find(next, earlier->id) : catalog_add(next, &fresh);

	if (!earlier || use->domain != placement->domains[index] ||
	    strcmp(use->interface, placement->link->name) != 0)
		use->revision = next->revision;
	use->retired = false;
	use->domain = placement->domains[index];
	memcpy(use->interface, placement->link->name, sizeof(use->interface));
	return use;
}

static uint32_t flags_of(const struct placement *placement)
{
	return (placement->link->has_ethernet ? IFACE_ETHERNET : 0) |
	       (placement->link->kind == LINK_IPSEC ? IFACE_CLEARTEXT : 0) |
	       (placement->site.hook == HOOK_XDP_GENERIC ? IFACE_GENERIC_XDP : 0);
}

int succession_carry_out(struct placements *placements, const struct catalog *earlier,
			 struct catalog *next, const struct store *store, bool fresh)
{
	struct slots slots = { .store = store, .taken = memory_zeroed(store->capacity) };
	int err = 0;

	next->revision++;
	for_each(use, &earlier->uses) {
		struct use *copy = catalog_add(next, use);

		copy->retired = true;
		if (fresh)
			copy->slot = NO_SLOT;
		else if (use->slot != NO_SLOT)
			slots.taken[use->slot] = true;
	}
	for_each(placement, placements) {
		placement->point.ifindex = placement->site.ifindex;
		placement->point.flags = flags_of(placement);
		for (size_t i = 0; !err && !placement->failed && i < placement->count; i++) {
			struct use *use = enlist(next, placement, i);

			if (use->slot == NO_SLOT)
				err = take_slot(&slots, use);
			placement->point.slots[i] = use->slot;
		}
	}
	free(slots.taken);
	return err;
}
