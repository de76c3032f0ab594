/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * What the parsers of all stage types share. composite_parse() sets up a struct stage_parser for
 * each stage, and owns all that it points to. The parser reads the words, and fills in the stage
 * for the kernel and the selector for collectors.
 */
#pragma once

#include "selection/selector.h"

struct stage_parser {
	/*
	 * The words that follow the keyword. They are in lower case, except for the names of files
	 * and interfaces. A parser may respell a word, but must not change its length.
	 */
	char **words;
	size_t count;
	const char *directory; /* against which a relative @FILE is resolved, or NULL */
	uint32_t *needs; /* A parser adds the HAS_ bits of the fields that its stage tests. */
	struct chain *chain;
	struct stage *stage;
	struct selector *selector;
};

/* Returns the VALUE of a word KEY=VALUE, or NULL if the word does not have this key. */
const char *stage_value(const char *word, const char *key);
/* Appends a field to the stage's Selector record. */
void stage_add_parameter(struct stage_parser *parser, uint16_t element, uint64_t value);
