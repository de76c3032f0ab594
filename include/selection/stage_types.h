/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "selection/stage.h"

int stage_parse(const char *keyword, struct stage_parser *parser);
