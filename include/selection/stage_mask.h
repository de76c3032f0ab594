/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "selection/stage.h"

int stage_parse_mask(struct stage_parser *parser);

enum { MASK_IPV4, MASK_IPV6, MASK_PAYLOAD, MASK_PARTS };

extern const struct mask_part {
	const char *key;
	size_t max_bytes, offset; /* in the raw bytes */
} mask_parts[MASK_PARTS];

/* Returns its length. */
int stage_read_mask(const struct mask_part *part, const char *text,
		    uint8_t bytes[MAX_MASK_PAYLOAD]);
