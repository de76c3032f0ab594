// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/talkers.h"

#include "base/log.h"

#define MAX_TALKERS 65536

void talkers_init(struct talkers *talkers, talker_weigh_fn *weigh, const void *context)
{
	*talkers = (struct talkers){ .all = HASHMAP_OF(struct talker_key),
				     .weigh = weigh,
				     .context = context };
}

static int compare_addresses(const struct talker_key *first, const struct talker_key *second)
{
	return COMPARE(first->ipv6, second->ipv6) ?: COMPARE(first->address[0], second->address[0]) ?: COMPARE(first->address[1], second->address[1]);
}

static int compare_talkers(const void *a, const void *b)
{
	const struct talker *first = *(const struct talker *const *)a,
			    *second = *(const struct talker *const *)b;

	return COMPARE(second->weight, first->weight)
		       ?: compare_addresses(&first->key, &second->key);
}

void **talkers_sorted(const struct talkers *talkers)
{
	struct talker *talker;

	hashmap_for_each(talker, &talkers->all)
		talker->weight = talkers->weigh(talkers->context, talker);
	return hashmap_sorted(&talkers->all, compare_talkers);
}

/* When the table is full, its lighter half makes room. */
struct talker *talkers_get(struct talkers *talkers, const struct talker_key *key)
{
	struct talker *talker = hashmap_find(&talkers->all, key);

	if (!talker && talkers->all.count == MAX_TALKERS) {
		void **sorted = talkers_sorted(talkers);

		if (!talkers->has_pruned)
			log_warning(
				"%d source addresses are the limit, so the lighter ones are forgotten, and a top talker's figures may be too low",
				MAX_TALKERS);
		talkers->has_pruned = true;
		for (size_t i = MAX_TALKERS / 2; i < MAX_TALKERS; i++) {
			hashmap_remove(&talkers->all, sorted[i]);
			free(sorted[i]);
		}
		free(sorted);
	}
	return talker ?: hashmap_add(&talkers->all, key, sizeof(*talker));
}
