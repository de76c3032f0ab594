// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *memory_checked(void *pointer)
{
	if (pointer)
		return pointer;
	fputs("psamp: out of memory\n", stderr);
	exit(EXIT_FAILURE);
}

void *memory_zeroed(size_t size)
{
	return memory_checked(calloc(1, size ? size : 1));
}

/* The capacity need not be stored: the array doubles whenever its count reaches a power of two. */
void *memory_extend(void *items, size_t count, size_t item_size)
{
	if (!items || !(count & (count - 1)))
		items = memory_checked(reallocarray(items, count ? count * 2 : 1, item_size));
	memset((char *)items + count * item_size, 0, item_size);
	return items;
}

void memory_sort(void *items, size_t count, size_t item_size, compare_fn *compare)
{
	if (count)
		qsort(items, count, item_size, compare);
}

void *memory_search(const void *key, const void *items, size_t count, size_t item_size,
		    compare_fn *compare)
{
	return count ? (void *)bsearch(key, items, count, item_size, compare) : NULL;
}

char *string_copy(const char *text)
{
	return memory_checked(strdup(text));
}

char *string_format(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	if (vasprintf(&text, format, arguments) < 0)
		text = NULL;
	va_end(arguments);
	return memory_checked(text);
}

void string_set(char **string, const char *text)
{
	char *copy = text ? string_copy(text) : NULL;

	free(*string);
	*string = copy;
}

void strings_add(struct strings *strings, const char *text)
{
	*list_add(strings) = string_copy(text);
}

void strings_free(struct strings *strings)
{
	for_each(text, strings)
		free(*text);
	free(strings->items);
	*strings = (struct strings){};
}
