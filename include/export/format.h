/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The interface between an output and the format that it sends, such as IPFIX. A format works in
 *two steps, and the output's rate limit and queue stand between them:
 *
 *	reports, descriptions, counters -> entries -> (rate limit, queue) -> messages
 *
 * An entry must not depend on the Transport Session, as it may wait for the next one. All that
 *does, such as sequence numbers and which templates were sent, belongs to the second step.
 */
#pragma once

#include <unistd.h>

#include "config/config.h"
#include "export/outbox.h"
#include "export/queue.h"
#include "report/reporter.h"
#include "transport/transport.h"

typedef void entry_fn(void *output, const struct entry *entry);

/* The first member of a format's own structure. The output owns the whole, and fills this in. */
struct format {
	const struct format_ops *ops;
	const struct report_context *context;
	const struct transport *transport; /* It tells how long a message may be. */
	struct outbox *outbox; /* It takes the finished messages. */
	entry_fn *submit; /* It takes the entries. */
	void *output;
};

struct format_ops {
	size_t size; /* of the format's own structure */
	size_t header_bytes; /* of a message */
	/* Returns the room that a message needs behind its header, for the longest entry. */
	size_t (*room_needed)(const struct config *metering, size_t common_sets);
	/* This is called before all that follow, and again on each reload. */
	void (*configure)(struct format *format, const struct config *config);
	/* Frees what the format has allocated, but not the structure itself. */
	void (*close)(struct format *format);

	/* These four make entries. They do for a format what those of struct output_ops do. */
	void (*report)(struct format *format, const struct report *report);
	void (*describe)(struct format *format, uint64_t revision);
	void (*statistics)(struct format *format, const struct selection_sequence *seq);
	void (*export_stats)(struct format *format, const struct export_stats *stats);

	/*
	 * Puts all that a collector has to know before any report straight into messages. With
	 * `repeat`, the collector may also have missed what this session has sent so far.
	 */
	void (*session_start)(struct format *format, bool repeat);
	/* Forgets the session. */
	void (*session_end)(struct format *format);
	/* Puts an entry into a message. Returns the bytes of all the session's messages so far. */
	uint64_t (*pack)(struct format *format, const struct entry *entry);
	/* Leaves a gap in the sequence numbers for a report that is dropped. */
	void (*skip)(struct format *format, const struct entry *entry);
	/* Finishes the messages that are not full yet. */
	void (*flush)(struct format *format);
	/* Turns a message of reports into entries again. Returns false if that cannot be done. */
	bool (*unpack)(struct format *format, const struct message *message, entry_fn *take);
};
