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

static int compare_pods(const void *a, const void *b)
{
	return COMPARE(((const struct pod_name *)a)->ifindex,
		       ((const struct pod_name *)b)->ifindex);
}

static const char *pod_in(const struct pod_names *names, uint32_t ifindex)
{
	const struct pod_name *found =
		list_find(names, &(struct pod_name){ ifindex }, compare_pods);

	return found ? found->name : NULL;
}

static void free_pods(struct pod_names *names)
{
	for_each(pod, names)
		free(pod->name);
	free(names->items);
}

const char *catalog_pod(const struct catalog *catalog, uint32_t ifindex)
{
	return pod_in(&catalog->pods, ifindex);
}

bool catalog_set_pods(struct catalog *catalog, struct pod_names *names)
{
	bool differs = names->count != catalog->pods.count;

	list_sort(names, compare_pods);
	for_each(use, &catalog->uses) {
		if (!strcmp(pod_in(names, use->site.ifindex) ?: "",
			    catalog_pod(catalog, use->site.ifindex) ?: ""))
			continue;
		use->revision = catalog->revision + 1;
		differs = true;
	}
	catalog->revision += differs;
	free_pods(&catalog->pods);
	catalog->pods = *names;
	return differs;
}

void catalog_free(struct catalog *catalog)
{
	free_pods(&catalog->pods);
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
