/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "selection/stage.h"

int stage_parse_hash(struct stage_parser *parser);
int stage_parse_digest(struct stage_parser *parser);
