/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Cuts a stream of JSON into objects, so that each can be parsed by itself. A list of a whole
 * cluster then needs the memory of only one item, and an item that cannot be parsed spoils no
 * other.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* The caller sets the first three members, and zeroes the rest. */
struct json_splitter {
	/* With 0 it gives the outermost objects, and with 1 those that are inside these. */
	size_t level;
	/*
	 * `object` is NULL if it is too long or cannot be parsed. Returning false stops the stream.
	 */
	bool (*take)(void *context, const json_t *object, bool is_in_array);
	void *context;

	size_t depth, arrays; /* the open objects, and the open arrays outside the present one */
	bool is_in_string, is_escaped;
	char *text;
	size_t length, capacity;
};

/* Returns false if take() has. */
bool json_splitter_add(struct json_splitter *splitter, const char *bytes, size_t length);
/* Frees the buffer, and makes the splitter ready for another stream. */
void json_splitter_reset(struct json_splitter *splitter);
