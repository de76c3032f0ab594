/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the stages hash and digest, which both run as STAGE_HASH. A hash's initialiser is a
 * secret. No message quotes it, and the Selector record has it only with export-init.
 */
#pragma once

#include "selection/stage.h"

/* Parses a stage that selects the packets whose hash lies in one of its ranges. */
int stage_parse_hash(struct stage_parser *parser);
/* Parses a stage that selects every packet that it can hash, and puts the hash into the report. */
int stage_parse_digest(struct stage_parser *parser);
