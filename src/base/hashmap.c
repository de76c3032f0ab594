// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/hashmap.h"

#include <stdint.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"

#define MIN_CAPACITY 8

/* Hashes the key, and returns the index of the slot at which linear probing starts. */
static size_t home_of(const struct hashmap *map, const void *key)
{
	static uint64_t secret[2];
	uint64_t hash;

	while (!secret[1])
		random_fill(secret, sizeof(secret));
	hash = secret[0];
	for (size_t at = 0; at < map->key_size; at += sizeof(uint32_t)) {
		unsigned __int128 product;
		uint32_t word;

		memcpy(&word, (const char *)key + at, sizeof(word));
		product = (unsigned __int128)(hash ^ word) * (secret[1] | 1);
		hash = (uint64_t)(product >> 64) ^ (uint64_t)product;
	}
	return (hash * UINT64_C(0x9e3779b97f4a7c15)) >> 32 & (map->capacity - 1);
}

/* Returns the slot that holds the key, or else the empty slot where it would be inserted. */
static void **slot_of(const struct hashmap *map, const void *key)
{
	size_t at = home_of(map, key);

	while (map->slots[at] && memcmp(map->slots[at], key, map->key_size) != 0)
		at = (at + 1) & (map->capacity - 1);
	return &map->slots[at];
}

static void rebuild(struct hashmap *map)
{
	struct hashmap old = *map;
	void *item;

	for (map->capacity = MIN_CAPACITY; map->capacity < 3 * map->count;)
		map->capacity *= 2;
	map->slots = memory_zeroed(map->capacity * sizeof(*map->slots));
	hashmap_for_each(item, &old)
		*slot_of(map, item) = item;
	free(old.slots);
}

void *hashmap_find(const struct hashmap *map, const void *key)
{
	return map->count ? *slot_of(map, key) : NULL;
}

void *hashmap_add(struct hashmap *map, const void *key, size_t item_size)
{
	if (3 * ++map->count > 2 * map->capacity)
		rebuild(map);
	return *slot_of(map, key) = memcpy(memory_zeroed(item_size), key, map->key_size);
}

/*
 * The items that follow the removed one, up to the next empty slot, are inserted again. They may
 * have probed past its slot, and a lookup would now stop there.
 */
void hashmap_remove(struct hashmap *map, const void *key)
{
	size_t at = slot_of(map, key) - map->slots;

	map->slots[at] = NULL;
	map->count--;
	while (map->slots[at = (at + 1) & (map->capacity - 1)]) {
		void *item = map->slots[at];

		map->slots[at] = NULL;
		*slot_of(map, item) = item;
	}
}

void *hashmap_next(const struct hashmap *map, size_t *slot)
{
	while (*slot < map->capacity)
		if (map->slots[(*slot)++])
			return map->slots[*slot - 1];
	return NULL;
}

void hashmap_remove_if(struct hashmap *map, bool (*should_remove)(void *item, void *context),
		       void *context)
{
	size_t before = map->count;

	for (size_t at = 0; at < map->capacity; at++) {
		if (map->slots[at] && should_remove(map->slots[at], context)) {
			map->slots[at] = NULL;
			map->count--;
		}
	}
	if (map->count < before)
		rebuild(map);
}

void **hashmap_sorted(const struct hashmap *map, int (*compare)(const void *a, const void *b))
{
	void **items = memory_zeroed(map->count * sizeof(*items)), **next = items, *item;

	hashmap_for_each(item, map)
		*next++ = item;
	memory_sort(items, map->count, sizeof(*items), compare);
	return items;
}

void hashmap_free(struct hashmap *map)
{
	void *item;

	hashmap_for_each(item, map)
		free(item);
	free(map->slots);
	*map = (struct hashmap){ .key_size = map->key_size };
}
