/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A hash table of items that begin with their key. It owns neither. Outsiders cannot predict it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Begin with HASHMAP_OF(). A key has no padding, and its size is a multiple of 4. */
struct hashmap {
	size_t key_size, count, capacity;
	void **slots;
};

#define HASHMAP_OF(key_type) ((struct hashmap){ .key_size = sizeof(key_type) })

/* The body may free its item, but not change the table. */
#define hashmap_for_each(item, map) \
	for (size_t item##_slot = 0; ((item) = hashmap_next(map, &item##_slot));)

void *hashmap_find(const struct hashmap *map, const void *key);
/* Adds a zeroed item of this size, with a key that is not there yet. The caller frees it. */
void *hashmap_add(struct hashmap *map, const void *key, size_t item_size);
void hashmap_remove(struct hashmap *map, const void *key);
void *hashmap_next(const struct hashmap *map, size_t *slot);
/* Removes the items for which `should_remove`, which may free them, says yes. */
void hashmap_remove_if(struct hashmap *map, bool (*should_remove)(void *item, void *context),
		       void *context);
/* The items in an array, which the caller frees. */
void **hashmap_sorted(const struct hashmap *map, int (*compare)(const void *a, const void *b));
/* Frees each item with free() too. */
void hashmap_free(struct hashmap *map);
