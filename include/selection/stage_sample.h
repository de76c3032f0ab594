/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "selection/stage.h"

int stage_parse_count(struct stage_parser *parser);
int stage_parse_time(struct stage_parser *parser);
int stage_parse_nofn(struct stage_parser *parser);
int stage_parse_random(struct stage_parser *parser);
int stage_parse_size(struct stage_parser *parser);
int stage_parse_hold(struct stage_parser *parser);
/* The scale of random_gap() for a probability above 0. */
uint64_t stage_random_scale(long double probability);
