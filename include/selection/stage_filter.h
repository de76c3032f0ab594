/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Parses the stage `filter`, whose words are a pcap-filter(7) expression that libpcap compiles. */
#pragma once

#include "selection/stage.h"

/* Adds the expression's programs to the chain. It refuses one that psamp cannot run. */
int stage_parse_filter(struct stage_parser *parser);

/* Returns the text of a filter stage with this expression. The caller frees it. */
char *stage_filter_text(const char *expression);
