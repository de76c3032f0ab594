/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Cuts a stream of bytes into messages for a reader. After damage it looks for the next whole one.
 */
#pragma once

#include "ipfix/reader_state.h"

/* Begin with a zeroed one. */
struct framer {
	uint8_t *bytes;
	size_t length;
	bool searching;
};

void framer_push(struct framer *framer, struct reader *reader, const uint8_t *bytes, size_t length,
		 uint16_t stream);
/* How many bytes it takes to get further. */
size_t framer_missing(const struct framer *framer);
/* No more will follow these bytes, or not directly. */
void framer_end(struct framer *framer, struct reader *reader);
