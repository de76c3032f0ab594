/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Packs records into the IPFIX messages of one Transport Session. It keeps a sequence number and
 * an open message for each Observation Domain, and sends a template before its first record.
 */
#pragma once

#include "ipfix/record.h"

#define IPFIX_HEADER_BYTES 16
#define IPFIX_SET_HEADER_BYTES 4
#define IPFIX_MAX_MESSAGE 65535

struct message {
	const uint8_t *data;
	size_t length, reports;
};

struct stream;

struct writer {
	size_t message_size; /* may be lowered at any time, if the path narrows */
	void (*send)(void *context, const struct message *message);
	void *context;
	LIST(struct stream) streams;
};

/* The records, all of one domain, go into the same message. */
void writer_add(struct writer *writer, const struct record *records, size_t count);
void writer_resend_templates(struct writer *writer);
void writer_flush(struct writer *writer);
void writer_free(struct writer *writer);
