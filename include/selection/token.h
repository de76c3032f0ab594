/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Splits the text of a sequence into words, and the | between stages. Single or double quotes keep
 * spaces and | in a word. A quote counts only at the start of a word or of a value, that is after
 * =, =@ or a comma, so that one in the middle of an interface's or a file's name is part of that.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct token {
	char *text; /* without its quotes, or NULL for a | */
};

struct tokens {
	struct token *items;
	size_t count;
};

/* Logs and fails if a quote is not closed. The tokens have to be freed in either case. */
int tokens_split(struct tokens *tokens, const char *text);
void tokens_free(struct tokens *tokens);
/* Returns the word as tokens_split() would read it back, in quotes if need be. Free it. */
char *token_quote(const char *word);
