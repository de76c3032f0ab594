// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/secret.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* Returns what follows a key that is `init` or nearly so, or NULL if the word has no such key. */
static const char *after_init_key(const char *word)
{
	const char *key = strcasestr(word, "init") ?: word, *end = key + strspn(key, LETTERS);
	char *letters = memory_checked(strndup(key, end - key));
	struct suggestion suggestion = { .word = letters };

	suggestion_offer(&suggestion, "init");
	free(letters);
	return suggestion.best || !strncasecmp(key, "init", strlen("init")) ? end : NULL;
}

/*
 * In a hash stage, a bare number or the value of an unknown key is most likely meant as the
 * initialiser. Returns that part of the word, or NULL if there is none.
 */
static const char *suspected_init(const char *word)
{
	static const char *const public_keys[] = { "range=", "offset=", "size=",   "outmask=",
						   "ipv4=",  "ipv6=",	"payload=" };

	for (size_t i = 0; i < ARRAY_SIZE(public_keys); i++)
		if (!strncasecmp(word, public_keys[i], strlen(public_keys[i])))
			return NULL;
	return value_is_number(word, &(uint64_t){ 0 }) ? word : strpbrk(word, "=:");
}

void secret_hide(const struct tokens *tokens)
{
	bool in_hash = false, follows_key = false;

	for_each(token, tokens) {
		const char *word = token->text, *secret;

		in_hash = word &&
			  (in_hash || !strcasecmp(word, "hash") || !strcasecmp(word, "digest"));
		if (!word)
			continue;
		secret = follows_key ? word : after_init_key(word) ?: in_hash ? suspected_init(word) : NULL;
		if (secret)
			secret += strspn(secret, "=:");
		/*
		 * If the key has no value, as in "init 5" or "init= 5", the next word is the value.
		 */
		follows_key = secret && !*secret && !text_ends_with(word, "export-init");
		if (secret && *secret != '@')
			log_hide(secret);
	}
}
