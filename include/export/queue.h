/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The records that wait for a collector, oldest first, in bounded memory. They are not in messages
 * yet, so they can go out in whichever Transport Session comes next.
 */
#pragma once

#include "ipfix/record.h"

#define MAX_RECORD_GROUP 3

/* Begin with a zeroed one, and set `limit`. */
struct queue {
	size_t limit;
	uint8_t *bytes;
	size_t head, tail, capacity;
};

/* Records that stay together. They point into the backlog until the next push or pop. */
struct waiting {
	uint64_t since, session;
	size_t count;
	struct record records[MAX_RECORD_GROUP];
};

/* False if there is no room. Options records have a little more than reports. */
bool queue_push(struct queue *queue, const struct waiting *waiting);
bool queue_peek(const struct queue *queue, struct waiting *waiting);
void queue_pop(struct queue *queue);

static inline bool queue_is_empty(const struct queue *queue)
{
	return !queue->bytes;
}
