/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the stages that sample: count, time, nofn, random, size and hold. docs/selection.md has
 * their grammar.
 */
#pragma once

#include "selection/stage.h"

/* Each of these parses the stage of its name, and fills in the parser's stage and selector. */
int stage_parse_count(struct stage_parser *parser);
int stage_parse_time(struct stage_parser *parser);
int stage_parse_nofn(struct stage_parser *parser);
int stage_parse_random(struct stage_parser *parser);
int stage_parse_size(struct stage_parser *parser);
int stage_parse_hold(struct stage_parser *parser);
/*
 * Returns the scale that random_gap() takes for a probability p, which has to be above 0. The scale
 * is -1 / log2(1 - p) with 32 bits of fraction, or 0 if p is 1.
 */
uint64_t stage_random_scale(long double probability);

/* Parses `all`, which is short for `count 1/1`. */
int stage_parse_all(struct stage_parser *parser);
