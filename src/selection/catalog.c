// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/catalog.h"

#include <stdlib.h>
#include <string.h>

const char *const direction_names[] = { "in", "out", "both", NULL };
const char *const hook_names[] = { "tc", "xdp", "xdp-generic", "drop", NULL };

const char *const event_names[] = { "lost_ring_full", "lost_own_traffic", "lost_ring_octets",
				    "evictions", NULL };

void catalog_hold(struct catalog *catalog, struct sequence *sequence)
{
	for_each(held, &catalog->sequences)
		if (*held == sequence)
			return;
	*list_add(&catalog->sequences) = sequence_get(sequence);
}

static struct sequence *sequence_in(const struct catalog *catalog, const char *text)
{
	if (catalog)
		for_each(sequence, &catalog->sequences)
			if (!strcmp((*sequence)->text, text))
				return *sequence;
	return NULL;
}

static uint64_t selector_id_in(const struct catalog *catalog, const char *text)
{
	if (!catalog)
		return 0;
	for_each(sequence, &catalog->sequences) {
		const struct selector *selectors = (*sequence)->selectors;

		for (size_t i = 0; i < (*sequence)->chain.stage_count; i++)
			if (selectors[i].id && !strcmp(selectors[i].text, text))
				return selectors[i].id;
	}
	return 0;
}

int catalog_intern(struct catalog *catalog, const struct catalog *earlier, const char *text,
		   struct sequence **sequence)
{
	int err;

	*sequence = sequence_in(catalog, text) ?: sequence_in(earlier, text);
	if (*sequence) {
		catalog_hold(catalog, *sequence);
		return 0;
	}
	err = sequence_parse(text, NULL, sequence);
	if (err)
		return err;
	*list_add(&catalog->sequences) = *sequence;
	for (size_t i = 0; i < (*sequence)->chain.stage_count; i++) {
		struct selector *selector = &(*sequence)->selectors[i];
		uint64_t id = selector_id_in(catalog, selector->text)
				      ?: selector_id_in(earlier, selector->text);

		selector->id = id ? id : ++catalog->last_selector_id;
	}
	return 0;
}

struct use *catalog_add(struct catalog *catalog, const struct use *use)
{
	struct use *added = list_add(&catalog->uses);

	*added = *use;
	if (!added->id)
		added->id = ++catalog->last_use_id;
	catalog_hold(catalog, added->sequence);
	return added;
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE(((const struct use *)a)->id, ((const struct use *)b)->id);
}

struct use *catalog_find(const struct catalog *catalog, uint64_t id)
{
	size_t low = 0, high = catalog->uses.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		struct use *use = &catalog->uses.items[middle];

		if (use->id == id)
			return use;
		if (use->id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

void catalog_sort(struct catalog *catalog)
{
	list_sort(&catalog->uses, compare_ids);
}

void catalog_free(struct catalog *catalog)
{
	for_each(sequence, &catalog->sequences)
		sequence_put(*sequence);
	free(catalog->sequences.items);
	free(catalog->uses.items);
	*catalog = (struct catalog){};
}

void tally_add(struct tally *tally, const struct use *use)
{
	tally->observed += use->totals.observed;
	tally->selected += use_selected(use);
	for (size_t i = 0; i < EVENT_KINDS; i++)
		tally->events[i] += use->totals.events[i];
}

int site_compare(const struct site *a, const struct site *b)
{
	if (a->ifindex != b->ifindex)
		return COMPARE(a->ifindex, b->ifindex);
	if (a->direction != b->direction)
		return COMPARE(a->direction, b->direction);
	return COMPARE(a->hook, b->hook);
}
