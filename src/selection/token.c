// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/token.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"

#define SPACE " \t\r\n"
#define ENDS_A_WORD SPACE "|"

static bool opens_quote(const char *word, const char *at)
{
	return (*at == '"' || *at == '\'') && (at == word || strchr("=@,", at[-1]));
}

/*
 * Copies a word to `to` without its quotes, and without any backslash that escapes white space.
 * Returns where the word ends in the text, or NULL if a quote in it is not closed.
 */
static const char *read_word(const char *word, char *to)
{
	const char *at = word;

	while (*at && !strchr(ENDS_A_WORD, *at)) {
		const char *closing = opens_quote(word, at) ? strchr(at + 1, *at) : at;

		if (!closing)
			return NULL;
		if (closing > at) {
			to = mempcpy(to, at + 1, closing - at - 1);
			at = closing + 1;
			continue;
		}
		at += *at == '\\' && at[1] && strchr(SPACE, at[1]);
		*to++ = *at++;
	}
	return at;
}

int tokens_split(struct tokens *tokens, const char *text)
{
	*tokens = (struct tokens){};
	while (*(text += strspn(text, SPACE))) {
		struct token *token = list_add(tokens);

		if (*text == '|') {
			text++;
			continue;
		}
		token->text = memory_zeroed(strlen(text) + 1);
		text = read_word(text, token->text);
		if (!text)
			return invalid("a quote is not closed; add the other one");
	}
	return 0;
}

void tokens_free(struct tokens *tokens)
{
	for_each(token, tokens)
		free(token->text);
	free(tokens->items);
	*tokens = (struct tokens){};
}

char *token_quote(const char *word)
{
	bool plain = *word && !strpbrk(word, ENDS_A_WORD) && word[strlen(word) - 1] != '\\';
	char quote = strchr(word, '"') ? '\'' : '"';

	for (const char *at = word; *at; at++)
		plain &= !opens_quote(word, at);
	return plain ? string_copy(word) : string_format("%c%s%c", quote, word, quote);
}
