// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/framer.h"

#include <sys/param.h>

#include "base/bytes.h"
#include "ipfix/message.h"
#include "ipfix/reader.h"

/*
 * Processes the message at the start of `bytes`, or skips one byte while searching for a message.
 * Returns the number of bytes consumed, or 0 if more input is needed. `end` says that no more input
 * will follow.
 */
static size_t step(struct framer *framer, struct reader *reader, const uint8_t *bytes,
		   size_t available, uint16_t stream, bool end)
{
	size_t length = available < IPFIX_HEADER_BYTES
				? IPFIX_HEADER_BYTES
				: MAX(get_be(bytes + 2, 2), IPFIX_HEADER_BYTES);
	bool plausible = message_is_plausible(bytes, MIN(available, length));
	bool has_header = available < IPFIX_HEADER_BYTES || get_be(bytes, 2) == IPFIX_VERSION;

	if (available < length && !end &&
	    (available < IPFIX_HEADER_BYTES || (framer->searching ? plausible : has_header)))
		return 0;
	/* A search does not stop at a message without Sets, as a header could match by chance. */
	if (framer->searching && (!plausible || available < length || length == IPFIX_HEADER_BYTES))
		return 1;
	if (available < length && has_header)
		reader_note_malformed(reader, "the input ends within it");
	else
		reader_message(reader, bytes, MIN(available, length), stream);
	framer->searching = !plausible || available < length;
	return framer->searching ? 1 : length;
}

static void cut(struct framer *framer, struct reader *reader, uint16_t stream, bool end)
{
	size_t at = 0, taken = 1;

	for (; taken && at < framer->length && !reader->broken; at += taken)
		taken = step(framer, reader, framer->bytes + at, framer->length - at, stream, end);
	framer->length -= at;
	if (at && framer->length)
		memmove(framer->bytes, framer->bytes + at, framer->length);
	if (!framer->length || end) {
		free(framer->bytes);
		*framer = (struct framer){ .searching = framer->searching };
	}
}

void framer_push(struct framer *framer, struct reader *reader, const uint8_t *bytes, size_t length,
		 uint16_t stream)
{
	if (!length)
		return;
	framer->bytes = memory_checked(realloc(framer->bytes, framer->length + length));
	memcpy(framer->bytes + framer->length, bytes, length);
	framer->length += length;
	cut(framer, reader, stream, false);
}

size_t framer_missing(const struct framer *framer)
{
	return (framer->length < IPFIX_HEADER_BYTES ? IPFIX_HEADER_BYTES
						    : get_be(framer->bytes + 2, 2)) -
	       framer->length;
}

void framer_end(struct framer *framer, struct reader *reader)
{
	cut(framer, reader, 0, true);
}
