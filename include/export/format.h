/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The interface between an output and the format that it sends, such as IPFIX. A format works in
 * two steps, and the output's rate limit and queue are between them:
 *
 *	reports, descriptions, counters -> entries -> (rate limit, queue) -> messages
 *
 * An entry must not depend on the Transport Session, because it may stay queued until the next one.
 * Whatever does depend on the session, such as sequence numbers and which templates have been sent,
 * belongs to the second step.
 */
#pragma once

#include <unistd.h>

#include "config/config.h"
#include "export/outbox.h"
#include "export/queue.h"
#include "report/reporter.h"
#include "transport/transport.h"

typedef void entry_fn(void *output, const struct entry *entry);

/*
 * This is the first member of each format's own structure. The output allocates and owns that
 * structure, and fills in this part.
 */
struct format {
	const struct format_ops *ops;
	const struct report_context *context;
	const struct transport *transport; /* Its message_size limits the length of messages. */
	struct outbox *outbox; /* The format adds its finished messages to this. */
	entry_fn *submit; /* The format calls this with `output` for each entry that it makes. */
	entry_fn *refuse; /* It calls this for a report that it cannot pack, which is then lost. */
	loop_fn *send; /* It calls this to have entries sent that it has made on a timer. */
	void *output;
};

/*
 * A format needs configure, close, report and pack. It may leave out the other operations.
 */
struct format_ops {
	size_t size; /* of the format's own structure */
	size_t header_bytes; /* of a message */
	uint64_t max_delay; /* The format lets no report wait longer than this, unless it is 0. */
	unsigned int
		router_details; /* the DETAIL_ bits that it wants for a packet with a next hop */
	/* Returns the bytes that a message needs after its header to hold the longest entry. */
	size_t (*room_needed)(const struct config *metering, size_t common_sets);
	/* Applies the configuration. It is called before the operations below, and on reloads. */
	void (*configure)(struct format *format, const struct config *config);
	/* Frees what the format has allocated, but not the structure itself. */
	void (*close)(struct format *format);

	/* These four make entries. They implement the output_ops of the same names. */
	void (*report)(struct format *format, const struct report *report);
	void (*describe)(struct format *format, uint64_t revision);
	void (*statistics)(struct format *format, const struct selection_sequence *seq);
	void (*export_stats)(struct format *format, const struct export_stats *stats);

	/* Makes the last entries, when the exporter is about to stop. */
	void (*finish)(struct format *format);

	/*
	 * Writes all that a collector needs before the first report directly into messages,
	 * bypassing the queue. `repeat` says that the collector may have missed what this session
	 * has sent so far, so the templates have to be sent again too.
	 */
	void (*session_start)(struct format *format, bool repeat);
	/* Discards the state of the Transport Session. */
	void (*session_end)(struct format *format);
	/* Puts an entry into a message. Returns the bytes of all the session's messages so far. */
	uint64_t (*pack)(struct format *format, const struct entry *entry);
	/* Leaves a gap in the sequence numbers for a report that is dropped. */
	void (*skip)(struct format *format, const struct entry *entry);
	/* Finishes the messages that are not full yet. */
	void (*flush)(struct format *format);
	/*
	 * Turns an unsent message of reports back into entries, and passes each to `take`. Returns
	 * false if the reports cannot be used in another session.
	 */
	bool (*unpack)(struct format *format, const struct message *message, entry_fn *take);
};
