/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Packs records into the IPFIX messages of one Transport Session. It keeps a sequence number and
 * an open message for each Observation Domain, and sends a template before its first record.
 * Finished messages gather in an outbox.
 */
#pragma once

#include "ipfix/record.h"

struct message {
	const uint8_t *data;
	size_t length;
	size_t reports, octets; /* 0 in a message of templates and options records */
};

struct domain_state;

struct writer {
	size_t message_size; /* may be lowered at any time, if the path narrows */
	uint64_t produced; /* bytes, with those of open messages */
	LIST(struct domain_state) domains;

	/* The outbox. The messages lie one behind the other. */
	LIST(struct message) messages;
	size_t first; /* of those that have not been taken */
	uint8_t *bytes;
	size_t length, capacity;
};

/* The records, all of one domain, go into the same message. */
void writer_add(struct writer *writer, const struct record *records, size_t count);
/* An options record that may overtake the open message, so that it does not close that. */
void writer_add_ahead(struct writer *writer, const struct record *record);
/* Leaves a gap of one record in the domain's sequence numbers. */
void writer_skip(struct writer *writer, uint32_t domain);
void writer_resend_templates(struct writer *writer);
void writer_flush(struct writer *writer);

static inline size_t writer_waiting(const struct writer *writer)
{
	return writer->messages.count - writer->first;
}

/* Removes messages from the front of the outbox. */
void writer_take(struct writer *writer, size_t count);
/* Leaves it ready for a new session. */
void writer_free(struct writer *writer);
