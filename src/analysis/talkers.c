// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/talkers.h"

#include "base/log.h"

#define MAX_TALKERS 65536

static int compare_talkers(const void *a, const void *b)
{
	const struct talker *first = *(const struct talker *const *)a,
			    *second = *(const struct talker *const *)b;

	return COMPARE(second->octets + second->unscaled_octets,
		       first->octets + first->unscaled_octets)
		       ?: COMPARE(first->key.address[1], second->key.address[1]);
}

void **talkers_sorted(const struct talkers *talkers)
{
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
