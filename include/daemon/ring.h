/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads samples from the kernel's ring buffer and gives them to the exporter. The programs wake the
 * reader only when the ring is filling up or has been quiet, so its user also drains it on a timer.
 */
#pragma once

#include "export/exporter.h"
#include "loader/maps.h"

/* The user sets the first three members, and zeroes the rest. */
struct ring_reader {
	struct exporter *exporter;
	/* Returns the Selection Sequence with this id, or NULL if it is no longer known. */
	const struct selection_sequence *(*find)(void *context, uint64_t id);
	void *context;

	struct ring_buffer *ring;
	struct watch watch;
	size_t size, budget; /* The present drain may take `budget` more bytes. */
	uint64_t tai_offset;
	uint64_t last_sample; /* when one was last read or announced, on the monotonic clock */
	uint64_t orphans; /* samples that were lost because find() returned NULL */
	bool has_more; /* The last drain ended before the ring was empty. */
};

/* Begins to watch the ring. It logs why it fails, and the reader has to be closed even then. */
int ring_reader_open(struct ring_reader *reader, const struct maps *maps);
/* Reads at least what the ring held at the start, and at most one ring's worth. */
void ring_reader_drain(void *reader);
/* Leaves whatever has not been read in the ring, for the next exporter. */
void ring_reader_close(struct ring_reader *reader);
