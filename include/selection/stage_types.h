/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds the table of stage types, which gives each keyword its kind in the kernel, its
 * selectorAlgorithm, its traits and its parser.
 */
#pragma once

#include "selection/stage.h"

/* Runs the parser for this keyword. For an unknown keyword it fails, and suggests a known one. */
int stage_parse(const char *keyword, struct stage_parser *parser);

/* Returns the keyword with this index in the table, or NULL after the last one. */
const char *stage_keyword(size_t index);
