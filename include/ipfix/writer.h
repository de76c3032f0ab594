/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Packs records into the IPFIX messages of one Transport Session. It keeps a sequence number and
 * an open message for each Observation Domain, and sends a template before its first record.
 * Finished messages gather in an outbox.
 */
#pragma once

#include "base/memory.h"
#include "ipfix/record.h"

struct domain_state;

/* The user sets the first three members, and zeroes the rest. */
struct writer {
	size_t message_size; /* It may be lowered at any time, if the path's MTU falls. */
	/* Takes a finished message, with the number of its reports and their packets' octets. */
	void (*emit)(void *context, const uint8_t *data, size_t length, size_t reports,
		     size_t octets);
	void *context;

	uint64_t produced; /* the bytes of all messages, including the open ones */
	LIST(struct domain_state) domains;
};

/* The records, all of one domain, go into the same message. */
void writer_add(struct writer *writer, const struct record *records, size_t count);
/* An options record that may overtake the open message, so that it does not close that. */
void writer_add_ahead(struct writer *writer, const struct record *record);
/* Leaves a gap of one record in the domain's sequence numbers. */
void writer_skip(struct writer *writer, uint32_t domain);
void writer_resend_templates(struct writer *writer);
void writer_flush(struct writer *writer);

/* Leaves it ready for a new session. */
void writer_reset(struct writer *writer);
