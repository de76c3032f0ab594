/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The state of an IPFIX reader, with its memory accounting and its rate-limited warnings. It is
 * separate from reader.h so that reader.c and properties.c can both use it without depending on
 * each other.
 */
#pragma once

#include "base/hashmap.h"
#include "base/memory.h"
#include "ipfix/record.h"

#define MAX_SESSION_BYTES (16 << 20)

/*
 * One exporter and its statistics. Sessions and files share an origin if they can be recognised as
 * coming from the same exporter.
 */
struct origin {
	uint32_t number;
	char *name; /* escaped, so that it is safe to print */
	size_t sessions; /* the number of open sessions */
	uint64_t messages, records;
	uint64_t malformed; /* messages that were dropped as malformed */
	uint64_t missing; /* records that were lost, according to the sequence numbers */
	uint64_t undecoded; /* Sets without a template, and records that could not be expanded */
	uint32_t first_export, last_export;
};

/* The settings and the state that all readers of a collector share. */
struct reader_shared {
	/* Receives each decoded record. The record is valid only during the call. */
	void (*take)(void *context, const struct origin *origin, const struct record *record);
	void *context;
	/* How long templates and Common Properties on CHANNEL_DATAGRAM last without a refresh. */
	uint64_t lifetime;
	size_t bytes_left; /* the bytes that all sessions together may still allocate */
	/* The templates of records whose Common Properties were expanded. The caller frees them. */
	struct templates expansions;
};

/* How a session's messages arrive, which decides how long templates and Common Properties last. */
enum channel {
	/*
	 * UDP. Definitions expire unless the exporter refreshes them, and withdrawals are ignored.
	 */
	CHANNEL_DATAGRAM,
	/*
	 * A live connection. Definitions last until they are withdrawn, and misuse of Common
	 * Properties or a long run of malformed messages ends the session.
	 */
	CHANNEL_STREAM,
	/*
	 * A file or a captured connection. It is like CHANNEL_STREAM, but errors never end the
	 * session, because there is no connection to close.
	 */
	CHANNEL_RECORDED,
};

struct reader {
	struct reader_shared *shared;
	struct origin *origin;
	enum channel channel;
	uint64_t now; /* The caller keeps this current, in nanoseconds on any clock. */
	/* The exporter has broken the protocol, and the caller must end the session. */
	bool broken;

	struct hashmap templates, properties, sequence_state;
	/* The queue of data that lacks its template or its Common Properties, oldest first. */
	struct pending_data *waiting, **waiting_end;
	size_t bytes, waiting_bytes;
	bool has_new_definitions; /* A definition has arrived since the queue was last retried. */
	bool told_of_plain_ids;
	unsigned int withdrawals, malformed_in_a_row, warnings;
	uint64_t warned_at, swept;
};

/* Logs a warning that starts with the origin's name. A session logs at most ten a minute. */
void reader_warn(struct reader *reader, const char *format, ...) PRINTF(2, 3);
/*
 * Charges an allocation to the session's limit and to the shared one. If either would be
 * exceeded, it warns that there is no room for more `what`, and returns false.
 */
bool reader_charge(struct reader *reader, size_t bytes, const char *what);
/* Undoes one reader_charge() of the same size. */
void reader_refund(struct reader *reader, size_t bytes);
