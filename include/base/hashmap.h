/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * This hash table holds items whose first member is their key. hashmap_add() allocates an item, and
 * hashmap_free() frees those that remain. Whoever removes an item has to free it. An item keeps its
 * address when the table grows. The hash has a random seed, so a remote sender cannot force
 * collisions.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/*
 * Initialise a table with HASHMAP_OF(). Keys are hashed and compared as raw memory, so the key type
 * must have no padding, and its size must be a multiple of 4.
 */
struct hashmap {
	size_t key_size, count, capacity;
	void **slots;
};

#define HASHMAP_OF(key_type) ((struct hashmap){ .key_size = sizeof(key_type) })

/*
 * Iterates over the items. The loop's body may free the current item, but must not add or remove
 * any.
 */
#define hashmap_for_each(item, map) \
	for (size_t item##_slot = 0; ((item) = hashmap_next(map, &item##_slot));)

/* Returns the item with this key, or NULL. */
void *hashmap_find(const struct hashmap *map, const void *key);
/*
 * Allocates a zeroed item of `item_size` bytes, copies the key into it, adds it and returns it. The
 * key must not be in the table yet.
 */
void *hashmap_add(struct hashmap *map, const void *key, size_t item_size);
/* Removes the item with this key, which must be in the table. It does not free the item. */
void hashmap_remove(struct hashmap *map, const void *key);
/* Returns the first item at or after `*slot` and advances `*slot` past it, or returns NULL. */
void *hashmap_next(const struct hashmap *map, size_t *slot);
/* Removes each item for which `should_remove` returns true. That function may free the item. */
void hashmap_remove_if(struct hashmap *map, bool (*should_remove)(void *item, void *context),
		       void *context);
/*
 * Returns a sorted array of pointers to the items. `compare` receives pointers to the array's
 * elements, as with qsort(). The caller frees the array.
 */
void **hashmap_sorted(const struct hashmap *map, int (*compare)(const void *a, const void *b));
/* Calls free() on each item, and leaves the table empty and ready for use. */
void hashmap_free(struct hashmap *map);
