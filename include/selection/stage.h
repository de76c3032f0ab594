/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The parsers of the stages, which composite_parse() calls. */
#pragma once

#include "selection/selector.h"

struct stage_parser {
	/* What follows the keyword. A parser may respell a word, but not change its length. */
	char **words;
	size_t count;
	const char *directory;
	uint32_t *needs; /* A parser adds the HAS_ bits that its stage asks about. */
	struct chain *chain;
	struct stage *stage;
	struct selector *selector;
};

/* The value in KEY=VALUE, or NULL if the word has another key. */
const char *stage_value(const char *word, const char *key);
void stage_add_parameter(struct stage_parser *parser, uint16_t element, uint64_t value);
