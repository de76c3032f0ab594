/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Allocation that ends the process when memory is out, and arrays that grow. */
#pragma once

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF(format_index, first) __attribute__((format(printf, format_index, first)))

#define LIST(type)            \
	struct {              \
		type *items;  \
		size_t count; \
	}

/* Appends a zeroed item and returns it. Pointers into the list do not survive this. */
#define list_add(list)                                                                        \
	((list)->items = memory_extend((list)->items, (list)->count, sizeof(*(list)->items)), \
	 &(list)->items[(list)->count++])

#define for_each(item, list) \
	for (__auto_type item = (list)->items; item && item < (list)->items + (list)->count; item++)

/* qsort and bsearch for lists, which may be empty and so have no array. */
#define list_sort(list, compare) \
	memory_sort((list)->items, (list)->count, sizeof(*(list)->items), compare)
#define list_find(list, key, compare) \
	memory_search(key, (list)->items, (list)->count, sizeof(*(list)->items), compare)

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

typedef int compare_fn(const void *a, const void *b);

/* A list of strings that it owns. */
struct strings {
	char **items;
	size_t count;
};

void *memory_checked(void *pointer) __attribute__((returns_nonnull));
void *memory_zeroed(size_t size) __attribute__((returns_nonnull));
void *memory_extend(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));
void memory_sort(void *items, size_t count, size_t item_size, compare_fn *compare);
void *memory_search(const void *key, const void *items, size_t count, size_t item_size,
		    compare_fn *compare);
char *string_copy(const char *text) __attribute__((returns_nonnull));
char *string_format(const char *format, ...) PRINTF(1, 2) __attribute__((returns_nonnull));
/* Replaces an owned string, which may be NULL, with a copy. */
void string_set(char **string, const char *text);
void strings_add(struct strings *strings, const char *text);
void strings_free(struct strings *strings);
