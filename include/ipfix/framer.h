/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Splits a byte stream, such as a TCP connection or a file, into IPFIX messages and passes them to
 * a reader. After corrupt or missing data it resynchronises by searching for the next complete
 * message.
 */
#pragma once

#include "ipfix/reader_state.h"

/* A zeroed framer is ready for use. framer_end() frees its buffer. */
struct framer {
	uint8_t *bytes;
	size_t length;
	/* The message boundary has been lost, and the framer is searching for the next one. */
	bool searching;
};

/*
 * Appends the bytes, and passes each message that is now complete to the reader. `stream` is the
 * SCTP stream number, or 0.
 */
void framer_push(struct framer *framer, struct reader *reader, const uint8_t *bytes, size_t length,
		 uint16_t stream);
/* Returns how many more bytes are needed to complete the current header or message. */
size_t framer_missing(const struct framer *framer);
/*
 * Processes the buffered bytes and frees them. Call it at the end of the stream, and at a gap in
 * the stream. An incomplete message is counted as malformed.
 */
void framer_end(struct framer *framer, struct reader *reader);
