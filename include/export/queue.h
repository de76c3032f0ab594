/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The entries that wait for one collector, oldest first, in bounded memory. They are not in
 * messages yet, so they can go out in whichever Transport Session comes next. The queue owns copies
 * of them, and holds memory only while something waits.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One report, or something that describes reports. Only its format understands the bytes. */
struct entry {
	const uint8_t *data;
	uint16_t length;
	bool is_report;
	uint32_t octets; /* of the packet that it reports */

	uint16_t session; /* the low bits of the number of the session in which it was queued */
	uint64_t since; /* when it was queued, on the monotonic clock */
};

/* The user zeroes it, and sets `limit` to the bytes that may wait. */
struct queue {
	size_t limit;
	uint8_t *bytes;
	size_t head, tail, capacity;
};

/* Returns false if there is no room. Entries that are not reports may exceed the limit a little. */
bool queue_push(struct queue *queue, const struct entry *entry);
/* Gives the oldest entry, whose data lasts until the next push or pop. Returns false if none. */
bool queue_peek(const struct queue *queue, struct entry *entry);
/* Removes the oldest entry, which has to be there. */
void queue_pop(struct queue *queue);

static inline bool queue_is_empty(const struct queue *queue)
{
	return !queue->bytes;
}
