/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * String helpers: they append to buffers, escape untrusted text for display, check UTF-8, and
 * suggest corrections for mistyped words.
 */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

/* Appends to the string in the buffer. Returns false if the result had to be truncated. */
bool text_append(char *buffer, size_t size, const char *format, ...) PRINTF(3, 4);

#define ESCAPED_SIZE(length) (4 * (length) + 1)

/*
 * Copies `length` bytes into a string that is safe to print. Each byte of a control character, of
 * an invisible character or of ill-formed UTF-8 becomes \xNN. The result may be truncated if `size`
 * is less than ESCAPED_SIZE(length).
 */
void text_escape(char *to, size_t size, const char *from, size_t length);

#define SHELL_QUOTED_SIZE(length) (4 * (length) + 3)

/*
 * Quotes the text, if necessary, as one word of a shell command, for messages that users copy and
 * paste. `to` must have room for SHELL_QUOTED_SIZE(strlen(text)) bytes. Returns `to`.
 */
const char *text_shell_quote(char *to, const char *text);

bool text_is_utf8(const char *text);
/* Returns true if the text ends with `end`, ignoring letter case. */
bool text_ends_with(const char *text, const char *end);

/* Returns the length in bytes of the text's first UTF-8 character, or 0 if it is ill-formed. */
size_t text_character_length(const char *text, size_t length);

/* Removes trailing white space in place, and returns a pointer past the leading white space. */
char *text_trim(char *text);

/*
 * Finds the valid name that a mistyped word most resembles. Set `word`, zero the other members, and
 * call suggestion_offer() with each valid name. A name is suggested only if it is close enough for
 * the difference to be a typing error.
 */
struct suggestion {
	const char *word, *best;
	size_t distance;
	char hint[96];
};

void suggestion_offer(struct suggestion *suggestion, const char *name);
/* Returns "did you mean 'x'?" for the closest name, or `fallback` if none was close enough. */
const char *suggestion_hint(struct suggestion *suggestion, const char *fallback);
