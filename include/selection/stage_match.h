/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the match stage. A match consists of groups of terms, joined by `or`, and selects a packet
 * if all the terms of one group hold. A term never holds for a packet that lacks its field, even if
 * the term is negated.
 */
#pragma once

#include "selection/stage.h"

/* Parses the terms and adds their tests to the chain. */
int stage_parse_match(struct stage_parser *parser);
