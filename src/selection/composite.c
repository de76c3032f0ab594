// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/composite.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "selection/notation.h"
#include "selection/secret.h"
#include "selection/stage_types.h"

/* Appends the separator and the part to *text. If *text is NULL, it becomes the part alone. */
static void join(char **text, const char *separator, const char *part)
{
	char *joined = *text ? string_format("%s%s%s", *text, separator, part) : string_copy(part);

	free(*text);
	*text = joined;
}

/* Returns where the values begin if the word is a term on interfaces, like iif=eth0, or NULL. */
static const char *find_interface_values(const char *word)
{
	char *key = memory_checked(strndup(word, strcspn(word, "!=")));
	const struct property *property = strchr(word, '=') ? property_named(key) : NULL;

	free(key);
	return property && property->notation == NOTATION_INTERFACE ? strchr(word, '=') + 1 : NULL;
}

/* Appends the word in lower case, except for the names of files and interfaces in it. */
static void add_word(struct strings *words, char *word)
{
	const char *end = find_interface_values(word) ?: strchrnul(word, '@');

	for (char *letter = word; letter < end; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	strings_add(words, word);
}

static void join_quoted(char **text, const char *word)
{
	char *quoted = token_quote(word);

	join(text, " ", quoted);
	free(quoted);
}

/*
 * Appends a word to *text. Each interface in the word loses any index that it had, and gets the one
 * that `index_of` returns for its name. If `index_of` is NULL, the names stay without indexes.
 */
static int append_bound(char **text, const char *word,
			int (*index_of)(void *context, const char *name), void *context)
{
	const char *values = find_interface_values(word);
	char *copy = string_copy(word), *rest = values ? copy + (values - word) : NULL, suffix[16];
	char *bound = NULL;
	int index = 0;

	if (rest)
		rest[-1] = '\0';
	join(&bound, "", copy);
	for (const char *separator = "="; rest && index >= 0; separator = ",") {
		char *name = strsep(&rest, ",");

		name[strcspn(name, ":")] = '\0';
		join(&bound, separator, name);
		index = index_of && notation_is_name(name) ? index_of(context, name) : 0;
		snprintf(suffix, sizeof(suffix), "%d", index);
		if (index > 0)
			join(&bound, ":", suffix);
	}
	join_quoted(text, bound);
	free(bound);
	free(copy);
	return MIN(index, 0);
}

int composite_bind(const char *text, int (*index_of)(void *context, const char *name),
		   void *context, char **bound)
{
	struct tokens tokens;
	int err = tokens_split(&tokens, text);

	*bound = NULL;
	for_each(token, &tokens) {
		if (!token->text)
			join(bound, " ", "|");
		else if (!err)
			err = append_bound(bound, token->text, index_of, context);
	}
	tokens_free(&tokens);
	return err;
}

/* AS_NAME leaves out both the initialiser and the interfaces' indexes. */
enum spelling { AS_WRITTEN, WITHOUT_INIT, AS_NAME };

static char *join_words(const struct strings *words, enum spelling spelling)
{
	char *text = NULL;

	for_each(word, words) {
		if (spelling != AS_WRITTEN && stage_value(*word, "init"))
			continue;
		if (spelling == AS_NAME)
			append_bound(&text, *word, NULL, NULL);
		else
			join_quoted(&text, *word);
	}
	return text ? text : string_copy("");
}

/* Sets the selector's name and text, and appends the stage to the Composite Selector's texts. */
static void set_stage_texts(struct composite_selector *composite, const struct stage_parser *parser,
			    const struct strings *words)
{
	struct selector *selector = parser->selector;
	char *written = join_words(words, AS_WRITTEN), init[32];

	selector->name = join_words(words, AS_NAME);
	selector->text = join_words(words, WITHOUT_INIT);
	snprintf(init, sizeof(init), "init=0x%x", parser->stage->hash.init);
	/* The two differ only if the stage has an init=. */
	if (strcmp(written, selector->text) != 0)
		join(&selector->text, " ", init);
	join(&composite->name, " | ", selector->name);
	join(&composite->text, " | ", selector->text);
	join(&composite->written, " | ", written);
	free(written);
}

static int parse_stage(struct composite_selector *composite, const struct token *tokens,
		       size_t count, const char *directory)
{
	size_t position = composite->chain.stage_count, mark;
	struct stage_parser parser = { .directory = directory,
				       .needs = &composite->needs,
				       .chain = &composite->chain };
	struct strings words = {};
	char *shown;
	int err;

	if (position == MAX_STAGES)
		return invalid("a sequence has at most %d stages; split it, or merge its matches",
			       MAX_STAGES);
	for (size_t i = 0; i < count; i++)
		add_word(&words, tokens[i].text);
	if (!words.count)
		return invalid("stage %zu is empty; write one like 'random 1/1000'", position + 1);

	parser.words = words.items + 1;
	parser.count = words.count - 1;
	parser.stage = &composite->chain.stages[position];
	parser.selector = &composite->selectors[position];
	parser.selector->fraction = 1;
	parser.selector->packet_kinds = PACKETS_ANY;

	shown = join_words(&words, AS_NAME);
	mark = log_push("stage '%.80s%s'", shown, strlen(shown) > 80 ? "..." : "");
	err = stage_parse(words.items[0], &parser);
	log_pop(mark);
	/* A filter is kept with addresses in the place of host names. */
	if (!err && parser.selector->expression) {
		while (words.count > 1)
			free(words.items[--words.count]);
		strings_add(&words, parser.selector->expression);
	}
	if (!err) {
		set_stage_texts(composite, &parser, &words);
		composite->traits |= parser.stage->traits;
		composite->chain.stage_count++;
	}
	free(shown);
	strings_free(&words);
	return err;
}

char *composite_text_with(const char *text, bool is_inner)
{
	return string_format("%s%s", is_inner ? INNER_PREFIX : "", text);
}

int composite_parse(const char *text, const char *directory, struct composite_selector **composite)
{
	bool is_inner = !strncmp(text, INNER_PREFIX, strlen(INNER_PREFIX));
	struct tokens tokens;
	int err = tokens_split(&tokens, text + (is_inner ? strlen(INNER_PREFIX) : 0));
	char *whole;

	*composite = memory_zeroed(sizeof(**composite));
	(*composite)->is_inner = is_inner;
	(*composite)->references = 1;
	secret_hide(&tokens);
	/* An empty token stands for a |, so that the last stage ends as the others do. */
	(void)list_add(&tokens);
	for (size_t first = 0, end = 0; !err && end < tokens.count; end++) {
		if (tokens.items[end].text)
			continue;
		err = parse_stage(*composite, tokens.items + first, end - first, directory);
		first = end + 1;
	}
	log_reveal();
	tokens_free(&tokens);
	if (err) {
		composite_put(*composite);
		*composite = NULL;
		return err;
	}
	whole = composite_text_with((*composite)->text, is_inner);
	free((*composite)->text);
	(*composite)->text = whole;
	return 0;
}

struct composite_selector *composite_get(struct composite_selector *composite)
{
	composite->references++;
	return composite;
}

void composite_put(struct composite_selector *composite)
{
	if (!composite || --composite->references)
		return;
	for (size_t i = 0; i < MAX_STAGES; i++) {
		free(composite->selectors[i].name);
		free(composite->selectors[i].text);
		free(composite->selectors[i].expression);
		free(composite->selectors[i].raw_ip_problem);
		free(composite->selectors[i].parameters.items);
	}
	free(composite->name);
	free(composite->text);
	free(composite->written);
	free(composite);
}

double composite_fraction(const struct composite_selector *composite, uint8_t budget_level)
{
	double fraction = 1 / (double)budget_divisor(budget_level);

	for (size_t i = 0; i < composite->chain.stage_count; i++)
		fraction *= composite->selectors[i].fraction;
	return fraction;
}

double composite_probability(const struct composite_selector *composite,
			     const struct sample *sample)
{
	double probability = 1 / (double)budget_divisor(sample->budget_level);

	for (size_t i = 0; i < composite->chain.stage_count; i++) {
		if (composite->selectors[i].probability)
			probability *= composite->selectors[i].probability(
				&composite->chain.stages[i], sample);
		else if (!(sample->held >> i & 1))
			probability *= composite->selectors[i].fraction;
	}
	return probability;
}

uint32_t interval_of(double fraction)
{
	return fraction > 0 ? (uint32_t)fmin(round(1 / fraction), UINT32_MAX) : 0;
}

uint32_t composite_interval(const struct composite_selector *composite, uint8_t budget_level)
{
	return (composite->traits & TRAIT_WEIGHTED)
		       ? 0
		       : interval_of(composite_fraction(composite, budget_level));
}
