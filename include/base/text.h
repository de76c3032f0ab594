/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Strings: building them, making outside text safe to show, and guessing what was meant. */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

/* Appends to a string. False, with the string cut, if there is no room. */
bool text_append(char *buffer, size_t size, const char *format, ...) PRINTF(3, 4);

#define ESCAPED_SIZE(length) (4 * (length) + 1)

/* Copies bytes as a string with \xNN for control and invisible characters and ill-formed UTF-8. */
void text_escape(char *to, size_t size, const char *from, size_t length);

#define SHELL_QUOTED_SIZE(length) (4 * (length) + 3)

/* Writes the text as one word of a shell command, for a message that users copy. Returns `to`. */
const char *text_shell_quote(char *to, const char *text);

bool text_is_utf8(const char *text);
/* Ignores letter case. */
bool text_ends_with(const char *text, const char *end);

/* The length of the well-formed UTF-8 character at the start, or 0. */
size_t text_character_length(const char *text, size_t length);

/* Cuts white space off both ends, in place. */
char *text_trim(char *text);

/* Finds the nearest of the names that are offered, if one is near enough to be a slip. */
struct suggestion {
	const char *word, *best;
	size_t distance;
	char hint[96];
};

void suggestion_offer(struct suggestion *suggestion, const char *name);
/* "did you mean 'x'?", or the fallback. */
const char *suggestion_hint(struct suggestion *suggestion, const char *fallback);
