/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads samples from the kernel's ring buffer and gives them to the exporter. Unless --max-delay is
 * very short, the programs wake the reader only when the ring is filling up or for the first sample
 * after a pause. The caller therefore also drains the ring on a timer.
 */
#pragma once

#include "daemon/budgets.h"
#include "export/exporter.h"
#include "loader/maps.h"

/* The caller sets the first four members, and zeroes the rest. */
struct ring_reader {
	struct exporter *exporter;
	struct budgets *budgets;
	/* Returns the Selection Sequence with this id, or NULL if it is no longer known. */
	const struct selection_sequence *(*find)(void *context, uint64_t id);
	void *context;

	struct ring_buffer *ring;
	struct watch watch;
	size_t size, bytes_left; /* the ring's size, and the bytes that this drain may still read */
	uint64_t tai_offset;
	uint64_t last_sample; /* the monotonic time of the last sample or wake-up */
	uint64_t orphans; /* samples that were lost because find() returned NULL */
	bool was_nearly_full; /* A drain sets this, and the caller clears it. */
	bool has_more; /* The last drain ended before the ring was empty. */
};

/* Begins to watch the ring. It logs why it fails, and the reader has to be closed even then. */
int ring_reader_open(struct ring_reader *reader, const struct maps *maps);
/*
 * Reads samples until the ring is empty, but no more bytes than the ring's size, so that heavy
 * traffic cannot block the event loop. That covers all that the ring held at the start. It stops
 * early if exporter_is_done().
 */
void ring_reader_drain(void *reader);
/* Stops reading. Unread samples stay in the ring for the next exporter. */
void ring_reader_close(struct ring_reader *reader);
