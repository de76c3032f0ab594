/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the mask stage, and the masks that the hash stage takes too. A mask is written in
 * hexadecimal, and begins at the first byte of one part of the packet: the fixed IPv4 header, the
 * fixed IPv6 header, or the IP payload.
 */
#pragma once

#include "selection/stage.h"

/* Parses a mask stage, and adds its tests to the chain. */
int stage_parse_mask(struct stage_parser *parser);

enum { MASK_IPV4, MASK_IPV6, MASK_PAYLOAD, MASK_PARTS };

extern const struct mask_part {
	const char *key;
	size_t max_bytes;
	size_t offset; /* where the part begins in the RAW_BYTES that masks apply to */
} mask_parts[MASK_PARTS];

/* Parses a mask for this part into `bytes`. Returns its length in bytes, or a negative errno. */
int stage_read_mask(const struct mask_part *part, const char *text,
		    uint8_t bytes[MAX_MASK_PAYLOAD]);
