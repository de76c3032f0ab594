/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Decodes the messages of one Transport Session, from any exporter. A message is checked whole
 * before any of it takes effect. All that a session keeps is charged to a budget.
 */
#pragma once

#include "base/value.h"
#include "ipfix/reader_state.h"

#define MAX_WAITING_BYTES (1 << 20)
#define LONGEST_WAITING (5 * SECOND)

void reader_init(struct reader *reader, struct reader_shared *shared, struct origin *origin,
		 enum channel channel);
/* `stream` is SCTP's, or 0. False if the message is malformed. */
bool reader_message(struct reader *reader, const uint8_t *message, size_t length, uint16_t stream);
/* Lets what is too old expire. */
void reader_tick(struct reader *reader);
void reader_close(struct reader *reader);

void reader_note_malformed(struct reader *reader, const char *reason);
