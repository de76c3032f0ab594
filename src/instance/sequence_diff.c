// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/sequence_diff.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define MIN_SLOTS 4
#define SMALL_MAP_SLOTS 32

static int compare_points(const void *a, const void *b)
{
	const struct selection_sequence *first = *(const struct selection_sequence *const *)a;
	const struct selection_sequence *second = *(const struct selection_sequence *const *)b;

	return point_compare(&first->point, &second->point) ?: COMPARE(first->id, second->id);
}

static void keep(struct desired_hook *desired, const struct selection_sequence *seq,
		 struct sequence_diff *diff)
{
	for (size_t i = 0; i < desired->count; i++) {
		if (desired->kept[i] || desired->composites[i] != seq->composite)
			continue;
		desired->kept[i] = seq;
		diff->kept++;
		diff->renamed |= strcmp(seq->interface, desired->netdev->name) != 0;
		return;
	}
	desired->differs = true;
}

struct sequence_diff sequence_diff_compute(struct desired_state *desired_state,
					   const struct manifest *manifest)
{
	struct sequence_diff diff = {};
	LIST(const struct selection_sequence *) live = {};
	size_t next = 0;

	for_each(seq, &manifest->catalog.seqs) {
		diff.slots_taken += seq->slot != NO_SLOT;
		if (!seq->retired)
			*list_add(&live) = seq;
	}
	list_sort(&live, compare_points);
	for_each(desired, desired_state) {
		desired->is_new = !manifest_attachment(manifest, &desired->point);
		for (; next < live.count; next++) {
			int order = point_compare(&live.items[next]->point, &desired->point);

			if (order > 0)
				break;
			if (!order && !desired->is_new)
				keep(desired, live.items[next], &diff);
		}
		for (size_t i = 0; i < desired->count; i++) {
			diff.added += !desired->kept[i];
			desired->differs |= !desired->kept[i];
		}
	}
	diff.retired = live.count - diff.kept;
	free(live.items);
	return diff;
}

uint32_t sequence_diff_capacity(size_t seqs)
{
	uint32_t capacity = MIN_SLOTS;

	while (capacity < 2 * seqs && capacity < SMALL_MAP_SLOTS)
		capacity *= 2;
	return MAX(capacity, seqs + seqs / 4);
}

bool sequence_diff_is_too_large(uint32_t capacity, size_t seqs)
{
	uint32_t needed = sequence_diff_capacity(seqs);

	/* With some slack, interfaces that come and go do not make a large map shrink and grow. */
	return capacity > needed + (needed > SMALL_MAP_SLOTS ? needed / 2 : 0);
}

struct slots {
	const struct maps *maps;
	bool *taken;
	int next;
};

static int take_slot(struct slots *slots, struct selection_sequence *seq)
{
	while (slots->taken[slots->next])
		slots->next++;
	seq->slot = slots->next++;
	return maps_reset_slot(slots->maps, seq->slot, seq);
}

/*
 * Returns the desired hook's sequence with this index in the next catalog. That catalog starts as a
 * copy of the earlier one with every sequence retired, so this clears `retired` in a kept sequence,
 * and adds a new one.
 */
static struct selection_sequence *keep_or_add(struct catalog *next,
					      const struct desired_hook *desired, size_t index)
{
	const struct selection_sequence *earlier = desired->kept[index];
	struct selection_sequence added = { .composite = desired->composites[index],
					    .point = desired->point,
					    .slot = NO_SLOT };
	struct selection_sequence *seq =
		earlier ? catalog_find(next, earlier->id) : catalog_add(next, &added);

	if (!earlier || seq->domain != desired->domains[index] ||
	    strcmp(seq->interface, desired->netdev->name) != 0)
		seq->revision = next->revision;
	seq->retired = false;
	seq->domain = desired->domains[index];
	memcpy(seq->interface, desired->netdev->name, sizeof(seq->interface));
	return seq;
}

static uint32_t flags_of(const struct desired_hook *desired)
{
	return (desired->netdev->has_ethernet ? IFACE_ETHERNET : 0) |
	       (desired->netdev->kind == NETDEV_IPSEC ? IFACE_CLEARTEXT : 0) |
	       (desired->point.hook == HOOK_XDP_GENERIC ? IFACE_GENERIC_XDP : 0);
}

int sequence_diff_apply(struct desired_state *desired_state, const struct catalog *earlier,
			struct catalog *next, const struct maps *maps, bool new_maps)
{
	struct slots slots = { .maps = maps, .taken = memory_zeroed(maps->capacity) };
	int err = 0;

	next->revision++;
	for_each(seq, &earlier->seqs) {
		struct selection_sequence *copy = catalog_add(next, seq);

		copy->retired = true;
		if (new_maps)
			copy->slot = NO_SLOT;
		else if (seq->slot != NO_SLOT)
			slots.taken[seq->slot] = true;
	}
	for_each(desired, desired_state) {
		desired->iface.ifindex = desired->point.ifindex;
		desired->iface.flags = flags_of(desired);
		for (size_t i = 0; !err && !desired->failed && i < desired->count; i++) {
			struct selection_sequence *seq = keep_or_add(next, desired, i);

			if (seq->slot == NO_SLOT)
				err = take_slot(&slots, seq);
			desired->iface.slots[i] = seq->slot;
		}
	}
	free(slots.taken);
	return err;
}
