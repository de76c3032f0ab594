/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "base/hashmap.h"
#include "base/memory.h"
#include "ipfix/record.h"

#define MAX_SESSION_BYTES (16 << 20)

/* An exporter, as far as sessions and files can be told to be the same one's. */
struct origin {
	uint32_t number;
	char *name; /* safe to show */
	size_t sessions; /* that are open */
	uint64_t messages, records;
	uint64_t malformed; /* messages */
	uint64_t missing; /* records, by the sequence numbers */
	uint64_t undecoded; /* Sets without a template, and records without their properties */
	uint32_t first_export, last_export;
};

/* What all sessions share. */
struct reader_shared {
	void (*take)(void *context, const struct origin *origin, const struct record *record);
	void *context;
	uint64_t lifetime; /* of what comes by datagram */
	size_t budget; /* the bytes that are left */
	struct templates expansions; /* of records with Common Properties; the user frees them */
};

enum channel {
	CHANNEL_DATAGRAM, /* Definitions are refreshed, and expire. */
	CHANNEL_STREAM, /* They last until withdrawn, and misuse ends the session. */
	CHANNEL_RECORDED, /* The same, but there is nobody to hang up on. */
};

struct reader {
	struct reader_shared *shared;
	struct origin *origin;
	enum channel channel;
	uint64_t now; /* The user keeps it, on any clock. */
	bool broken; /* The session must end. */

	struct hashmap templates, properties, sequence_state;
	struct pending_data *waiting, **waiting_end;
	size_t bytes, waiting_bytes;
	bool has_new_definitions; /* something that a waiter may need */
	bool told_of_plain_ids;
	unsigned int withdrawals, malformed_in_a_row, warnings;
	uint64_t warned_at, swept;
};

/* A warning with the origin's name. There are at most ten a minute for one session. */
void reader_warn(struct reader *reader, const char *format, ...) PRINTF(2, 3);
/* False, with a complaint, if there is no room for `what`. */
bool reader_charge(struct reader *reader, size_t bytes, const char *what);
void reader_refund(struct reader *reader, size_t bytes);
