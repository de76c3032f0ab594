/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The parsers of the stages, which composite_parse() calls. */
#pragma once

#include "selection/composite.h"

struct stage_parser {
	/* What follows the keyword. A parser may respell a word, but not change its length. */
	char **words;
	size_t count;
	const char *directory;
	struct composite_selector *composite;
	struct chain *chain;
	struct stage *stage;
	struct selector *selector;
};

int stage_parse_count(struct stage_parser *parser);
int stage_parse_time(struct stage_parser *parser);
int stage_parse_nofn(struct stage_parser *parser);
int stage_parse_random(struct stage_parser *parser);
int stage_parse_match(struct stage_parser *parser);
int stage_parse_hash(struct stage_parser *parser);
int stage_parse_digest(struct stage_parser *parser);
int stage_parse_mask(struct stage_parser *parser);
int stage_parse_size(struct stage_parser *parser);
int stage_parse_hold(struct stage_parser *parser);

enum { MASK_IPV4, MASK_IPV6, MASK_PAYLOAD, MASK_PARTS };

extern const struct mask_part {
	const char *key;
	size_t max_bytes, offset; /* in the raw bytes */
} mask_parts[MASK_PARTS];

/* Returns its length. */
int stage_read_mask(const struct mask_part *part, const char *text,
		    uint8_t bytes[MAX_MASK_PAYLOAD]);

/* The value in KEY=VALUE, or NULL if the word has another key. */
const char *stage_value(const char *word, const char *key);
void stage_add_parameter(struct stage_parser *parser, uint16_t element, uint64_t value);
/* The scale of random_gap() for a probability above 0. */
uint64_t stage_random_scale(long double probability);
