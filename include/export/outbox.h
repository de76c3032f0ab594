/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds the finished messages that a transport has not accepted yet. The outbox owns copies of
 * them, and keeps them contiguous in memory, so that a stream transport can send many in one write.
 */
#pragma once

#include "base/memory.h"
#include "transport/message.h"

/* A zeroed outbox is valid and empty. */
struct outbox {
	LIST(struct message) messages;
	size_t first; /* The messages before this index have been removed. */
	uint8_t *bytes;
	size_t length, capacity;
};

/* Appends a copy of the message. */
void outbox_add(struct outbox *outbox, struct message message);
/* Removes this many messages from the front. */
void outbox_take(struct outbox *outbox, size_t count);
/* Frees the memory, and leaves the outbox empty. */
void outbox_free(struct outbox *outbox);

static inline size_t outbox_count(const struct outbox *outbox)
{
	return outbox->messages.count - outbox->first;
}

static inline const struct message *outbox_front(const struct outbox *outbox)
{
	return outbox->messages.items + outbox->first;
}
