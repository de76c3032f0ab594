// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/reader_state.h"

#include <stdarg.h>

#include "base/log.h"
#include "base/value.h"

#define WARNINGS_A_MINUTE 10
/* The estimated overhead of one allocation and its hash table slot, added to every charge. */
#define OVERHEAD_BYTES 96

void reader_warn(struct reader *reader, const char *format, ...)
{
	char text[256];
	va_list list;

	if (reader->now - reader->warned_at >= 60 * SECOND) {
		reader->warned_at = reader->now;
		reader->warnings = 0;
	}
	if (reader->warnings == WARNINGS_A_MINUTE)
		return;
	va_start(list, format);
	vsnprintf(text, sizeof(text), format, list);
	va_end(list);
	log_warning("%s: %s%s", reader->origin->name, text,
		    ++reader->warnings == WARNINGS_A_MINUTE
			    ? " (more of its faults are only counted)"
			    : "");
}

bool reader_charge(struct reader *reader, size_t bytes, const char *what)
{
	bool own_limit = reader->bytes + bytes + OVERHEAD_BYTES > MAX_SESSION_BYTES;

	if (own_limit || bytes + OVERHEAD_BYTES > reader->shared->bytes_left) {
		reader_warn(reader, "there is no room for more %s: %s", what,
			    own_limit ? "a session's limit is 16M" : "raise --max-state");
		return false;
	}
	reader->bytes += bytes + OVERHEAD_BYTES;
	reader->shared->bytes_left -= bytes + OVERHEAD_BYTES;
	return true;
}

void reader_refund(struct reader *reader, size_t bytes)
{
	reader->bytes -= bytes + OVERHEAD_BYTES;
	reader->shared->bytes_left += bytes + OVERHEAD_BYTES;
}
