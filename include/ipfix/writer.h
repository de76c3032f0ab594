/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Packs records into the IPFIX messages of one Transport Session. For each Observation Domain it
 * keeps a sequence number and the messages that are being filled, and it sends each template before
 * the first record that uses it. Finished messages go to the `emit` callback. The writer keeps
 * pointers to the templates, so they must stay valid until writer_reset().
 */
#pragma once

#include "base/memory.h"
#include "ipfix/record.h"

struct domain_state;

/* The caller sets the first three members, and zeroes the rest. */
struct writer {
	/* The maximum size of a message. It may be lowered at any time, if the path MTU falls. */
	size_t message_size;
	/*
	 * Receives a finished message, the number of Packet Reports in it, and the total size of
	 * the packets that they report. The data is valid only during the call.
	 */
	void (*emit)(void *context, const uint8_t *data, size_t length, size_t reports,
		     size_t octets);
	void *context;

	uint64_t produced; /* the total size of all messages so far, including unfinished ones */
	LIST(struct domain_state) domains;
};

/* Adds records, which must all belong to one Observation Domain, to the same message. */
void writer_add(struct writer *writer, const struct record *records, size_t count);
/*
 * Adds an options record to a separate message, which is sent before the message of reports that is
 * being filled. That message therefore need not be finished early, but the record overtakes the
 * reports that are already in it.
 */
void writer_add_ahead(struct writer *writer, const struct record *record);
/* Skips one sequence number in the domain, so that the collector sees a record as lost. */
void writer_skip(struct writer *writer, uint32_t domain);
/* Flushes, and then starts new messages with all the templates that have been sent so far. */
void writer_resend_templates(struct writer *writer);
/* Finishes and emits all messages that are being filled. */
void writer_flush(struct writer *writer);

/*
 * Discards unfinished messages and frees the writer's memory, leaving it ready for a new session.
 */
void writer_reset(struct writer *writer);
