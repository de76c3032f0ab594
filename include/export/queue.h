/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * A first-in, first-out queue of limited size for the entries that wait for one collector. They are
 * not packed into messages yet, so they can be sent in whichever Transport Session comes next. The
 * queue owns copies of the entries, and holds no memory while it is empty.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One report, or records that describe reports. Only the format that made it can read `data`. */
struct entry {
	const uint8_t *data;
	uint32_t length;
	bool is_report;
	uint32_t octets; /* the length of the reported packet */

	uint16_t session; /* the low bits of the number of the session in which it was queued */
	uint64_t since; /* when it was queued, on the monotonic clock */
};

/* The caller zeroes the queue, and sets `limit` to the number of bytes that it may hold. */
struct queue {
	size_t limit;
	uint8_t *bytes;
	size_t head, tail, capacity;
};

/*
 * Appends a copy of the entry. Returns false if there is no room. Entries that are not reports may
 * exceed the limit by an eighth.
 */
bool queue_push(struct queue *queue, const struct entry *entry);
/*
 * Fills in the oldest entry, whose data is valid until the next push or pop. Returns false if the
 * queue is empty.
 */
bool queue_peek(const struct queue *queue, struct entry *entry);
/* Removes the oldest entry. The queue must not be empty. */
void queue_pop(struct queue *queue);

static inline bool queue_is_empty(const struct queue *queue)
{
	return !queue->bytes;
}
