/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Memory allocation, growable arrays and allocated strings. These functions exit the process when
 * memory runs out, so callers do not check for failure.
 */
#pragma once

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF(format_index, first) __attribute__((format(printf, format_index, first)))

/*
 * A growable array. A zeroed one is empty, and its owner frees `items`. The macros below work on
 * any struct with these two members. The capacity is not stored, so only list_add() may allocate
 * the array.
 */
#define LIST(type)            \
	struct {              \
		type *items;  \
		size_t count; \
	}

/* Appends a zeroed item and returns its address. This invalidates pointers to other items. */
#define list_add(list)                                                                        \
	((list)->items = memory_extend((list)->items, (list)->count, sizeof(*(list)->items)), \
	 &(list)->items[(list)->count++])

#define for_each(item, list) \
	for (__auto_type item = (list)->items; item && item < (list)->items + (list)->count; item++)

/* These call qsort() and bsearch(), and are safe on an empty list, whose array may be NULL. */
#define list_sort(list, compare) \
	memory_sort((list)->items, (list)->count, sizeof(*(list)->items), compare)
#define list_find(list, key, compare) \
	memory_search(key, (list)->items, (list)->count, sizeof(*(list)->items), compare)

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

typedef int compare_fn(const void *a, const void *b);

/* A list that owns its strings. strings_add() appends a copy, and strings_free() frees them all. */
struct strings {
	char **items;
	size_t count;
};

/* Returns the result of an allocation, or exits the process if it is NULL. */
void *memory_checked(void *pointer) __attribute__((returns_nonnull));
void *memory_zeroed(size_t size) __attribute__((returns_nonnull));
/* These three implement list_add(), list_sort() and list_find(). */
void *memory_extend(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));
void memory_sort(void *items, size_t count, size_t item_size, compare_fn *compare);
void *memory_search(const void *key, const void *items, size_t count, size_t item_size,
		    compare_fn *compare);
/* These two return a new string, which the caller frees. */
char *string_copy(const char *text) __attribute__((returns_nonnull));
char *string_format(const char *format, ...) PRINTF(1, 2) __attribute__((returns_nonnull));
/* Frees `*string`, and replaces it with a copy of `text`. Either string may be NULL. */
void string_set(char **string, const char *text);
void strings_add(struct strings *strings, const char *text);
void strings_free(struct strings *strings);
