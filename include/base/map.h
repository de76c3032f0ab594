/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A hash table of items that begin with their key. It owns neither. Outsiders cannot predict it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Begin with MAP_OF(). A key has no padding, and its size is a multiple of 4. */
struct map {
	size_t key_size, count, capacity;
	void **slots;
};

#define MAP_OF(key_type) ((struct map){ .key_size = sizeof(key_type) })

/* The body may free its item, but not change the table. */
#define map_for_each(item, map) \
	for (size_t item##_slot = 0; ((item) = map_next(map, &item##_slot));)

void *map_find(const struct map *map, const void *key);
/* Adds a zeroed item of this size, with a key that is not there yet. The caller frees it. */
void *map_add(struct map *map, const void *key, size_t item_size);
void map_remove(struct map *map, const void *key);
void *map_next(const struct map *map, size_t *slot);
/* Removes the items for which `goes`, which may free them, says yes. */
void map_remove_if(struct map *map, bool (*goes)(void *item, void *context), void *context);
/* The items in an array, which the caller frees. */
void **map_sorted(const struct map *map, int (*compare)(const void *a, const void *b));
/* Frees each item with free() too. */
void map_free(struct map *map);
