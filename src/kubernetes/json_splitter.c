// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/json_splitter.h"

#include <string.h>

#include "base/memory.h"

#define MAX_OBJECT_BYTES (16 << 20)
#define ESCAPED_NUL "\\u0000"
#define ESCAPED_REPLACEMENT "\\ufffd"
#define ESCAPE_BYTES 6

static void keep(struct json_splitter *splitter, const char *bytes, size_t length)
{
	size_t start = splitter->length;

	splitter->length += length;
	if (!length || splitter->length > MAX_OBJECT_BYTES)
		return;
	if (splitter->length > splitter->capacity) {
		splitter->capacity = 2 * splitter->length;
		splitter->text = memory_checked(realloc(splitter->text, splitter->capacity));
	}
	memcpy(splitter->text + start, bytes, length);
}

/* Kubernetes allows U+0000 in a string, and jansson does not. */
static void replace_nuls(char *text, size_t length)
{
	char *end = text + length;

	for (char *at = text; at < end && (at = memchr(at, '\\', end - at)); at += 2)
		if (end - at >= ESCAPE_BYTES && !memcmp(at, ESCAPED_NUL, ESCAPE_BYTES))
			for (int i = 0; i < ESCAPE_BYTES; i++)
				at[i] = ESCAPED_REPLACEMENT[i];
}

static bool finish_object(struct json_splitter *splitter)
{
	json_t *object = NULL;
	bool goes_on;

	if (splitter->length <= MAX_OBJECT_BYTES) {
		replace_nuls(splitter->text, splitter->length);
		object =
			json_loadb(splitter->text, splitter->length, JSON_DECODE_INT_AS_REAL, NULL);
	}
	splitter->length = 0;
	goes_on = splitter->take(splitter->context, object, splitter->arrays);
	json_decref(object);
	return goes_on;
}

/* Returns true if the byte is part of a string, whose braces do not count. */
static bool follow_string(struct json_splitter *splitter, char byte)
{
	bool was_escaped = splitter->is_escaped;

	splitter->is_escaped = splitter->is_in_string && !was_escaped && byte == '\\';
	splitter->is_in_string ^= !was_escaped && byte == '"';
	return splitter->is_in_string;
}

bool json_splitter_add(struct json_splitter *splitter, const char *bytes, size_t length)
{
	size_t start = 0;

	for (size_t at = 0; at < length; at++) {
		char byte = bytes[at];

		if (follow_string(splitter, byte))
			continue;
		if (splitter->depth <= splitter->level) {
			splitter->arrays += (byte == '[') - (byte == ']' && splitter->arrays);
			start = at;
		}
		splitter->depth += byte == '{';
		if (byte != '}' || !splitter->depth || --splitter->depth != splitter->level)
			continue;
		keep(splitter, bytes + start, at + 1 - start);
		if (!finish_object(splitter))
			return false;
	}
	if (splitter->depth > splitter->level)
		keep(splitter, bytes + start, length - start);
	return true;
}

void json_splitter_reset(struct json_splitter *splitter)
{
	free(splitter->text);
	*splitter = (struct json_splitter){ .level = splitter->level,
					    .take = splitter->take,
					    .context = splitter->context };
}
