// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/catalog.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

const char *const direction_names[] = { "in", "out", "both", NULL };
const char *const hook_names[] = { "tc", "xdp", "xdp-generic", "drop", NULL };

const char *const event_names[] = { "lost_ring_full", "lost_own_traffic", "lost_ring_octets",
				    "evictions", NULL };

void catalog_hold(struct catalog *catalog, struct composite_selector *composite)
{
	for_each(held, &catalog->composites)
		if (*held == composite)
			return;
	*list_add(&catalog->composites) = composite_get(composite);
}

static struct composite_selector *find_composite(const struct catalog *catalog, const char *text)
{
	if (catalog)
		for_each(composite, &catalog->composites)
			if (!strcmp((*composite)->text, text))
				return *composite;
	return NULL;
}

/* Returns the id of a stage with this text, or 0 if the catalog is NULL or has no such stage. */
static uint64_t find_selector_id(const struct catalog *catalog, const char *text)
{
	if (!catalog)
		return 0;
	for_each(composite, &catalog->composites) {
		const struct selector *selectors = (*composite)->selectors;

		for (size_t i = 0; i < (*composite)->chain.stage_count; i++)
			if (selectors[i].id && !strcmp(selectors[i].text, text))
				return selectors[i].id;
	}
	return 0;
}

int catalog_intern(struct catalog *catalog, const struct catalog *earlier, const char *text,
		   struct composite_selector **composite)
{
	int err;

	*composite = find_composite(catalog, text) ?: find_composite(earlier, text);
	if (*composite) {
		catalog_hold(catalog, *composite);
		return 0;
	}
	err = composite_parse(text, NULL, composite);
	if (err)
		return err;
	*list_add(&catalog->composites) = *composite;
	for (size_t i = 0; i < (*composite)->chain.stage_count; i++) {
		struct selector *selector = &(*composite)->selectors[i];
		uint64_t id = find_selector_id(catalog, selector->text)
				      ?: find_selector_id(earlier, selector->text);

		selector->id = id ? id : ++catalog->last_selector_id;
	}
	return 0;
}

struct selection_sequence *catalog_add(struct catalog *catalog,
				       const struct selection_sequence *seq)
{
	struct selection_sequence *added = list_add(&catalog->seqs);

	*added = *seq;
	if (!added->id)
		added->id = ++catalog->last_seq_id;
	catalog_hold(catalog, added->composite);
	return added;
}

struct selection_sequence *catalog_find(const struct catalog *catalog, uint64_t id)
{
	size_t low = 0, high = catalog->seqs.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		struct selection_sequence *seq = &catalog->seqs.items[middle];

		if (seq->id == id)
			return seq;
		if (seq->id < id)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

static bool is_running(const struct catalog *catalog, const struct composite_selector *composite)
{
	for_each(seq, &catalog->seqs)
		if (seq->composite == composite && !seq->retired)
			return true;
	return false;
}

bool catalog_append_names(const struct catalog *catalog, char *text, size_t size)
{
	const char *separator = " ";
	bool samples = false;

	for_each(composite, &catalog->composites) {
		if (!is_running(catalog, *composite))
			continue;
		if (!text_append(text, size, "%s'%s'%s", separator, (*composite)->name,
				 (*composite)->is_inner ? " inside tunnels" : ""))
			memcpy(text + size - sizeof("..."), "...", sizeof("..."));
		separator = ", ";
		samples |= composite_interval(*composite, 0) != 1 ||
			   composite_fraction(*composite, 0) < 1;
	}
	return samples;
}

void catalog_free(struct catalog *catalog)
{
	for_each(composite, &catalog->composites)
		composite_put(*composite);
	free(catalog->composites.items);
	free(catalog->seqs.items);
	*catalog = (struct catalog){};
}

void instance_totals_add(struct instance_totals *totals, const struct selection_sequence *seq)
{
	totals->observed += seq->totals.observed;
	totals->selected += seq_selected(seq);
	for (size_t i = 0; i < EVENT_KINDS; i++)
		totals->events[i] += seq->totals.events[i];
}

int point_compare(const struct observation_point *a, const struct observation_point *b)
{
	if (a->ifindex != b->ifindex)
		return COMPARE(a->ifindex, b->ifindex);
	if (a->direction != b->direction)
		return COMPARE(a->direction, b->direction);
	return COMPARE(a->hook, b->hook);
}
