/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decodes the IPFIX messages of one Transport Session, from any exporter, and delivers their
 * records to a callback. A message is validated completely before any of it takes effect. All
 * memory that a session keeps counts against a limit, so that an exporter cannot exhaust the
 * collector's memory.
 */
#pragma once

#include "base/value.h"
#include "ipfix/reader_state.h"

/*
 * Data that arrives before its template or its Common Properties is queued. These limit the size of
 * a session's queue, and the time that data stays in it.
 */
#define MAX_WAITING_BYTES (1 << 20)
#define LONGEST_WAITING (5 * SECOND)

/*
 * Starts a session. `shared` and `origin` must outlive the reader, and the reader must not be
 * moved.
 */
void reader_init(struct reader *reader, struct reader_shared *shared, struct origin *origin,
		 enum channel channel);
/*
 * Processes one message. `stream` is the SCTP stream number, or 0. Returns false if the message is
 * malformed.
 */
bool reader_message(struct reader *reader, const uint8_t *message, size_t length, uint16_t stream);
/*
 * Expires queued data, templates and Common Properties by the time in `reader->now`. Call it
 * periodically.
 */
void reader_tick(struct reader *reader);
/*
 * Ends the session, and gives its memory back. Queued Sets that lack a template are
 * dropped, and queued records that lack Common Properties are delivered unexpanded.
 */
void reader_close(struct reader *reader);

/*
 * Counts a malformed message and warns about it. On CHANNEL_STREAM, too many of them in a row set
 * `broken`.
 */
void reader_note_malformed(struct reader *reader, const char *reason);
