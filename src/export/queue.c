// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/queue.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

/* In the queue, this header precedes the data of each entry. */
struct head {
	uint64_t since;
	uint64_t octets : 28, length : 19, session : 16, is_report : 1;
};

static size_t stored_size(size_t length)
{
	return sizeof(struct head) + roundup(length, _Alignof(struct head));
}

/*
 * Makes room for `size` bytes at the tail. It maps the buffer if the queue was empty, and enlarges
 * it if the limit has been raised. The buffer is a quarter larger than the limit, so the entries
 * rarely have to be moved back to its start.
 */
static bool make_room(struct queue *queue, size_t size)
{
	size_t capacity = queue->limit / 4 * 5;

	if (capacity > queue->capacity) {
		void *bytes = queue->bytes ? mremap(queue->bytes, queue->capacity, capacity,
						    MREMAP_MAYMOVE)
					   : mmap(NULL, capacity, PROT_READ | PROT_WRITE,
						  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

		if (bytes != MAP_FAILED) {
			queue->bytes = bytes;
			queue->capacity = capacity;
		}
	}
	if (queue->bytes && queue->tail + size > queue->capacity && queue->head) {
		queue->tail -= queue->head;
		memmove(queue->bytes, queue->bytes + queue->head, queue->tail);
		queue->head = 0;
	}
	return queue->tail + size <= queue->capacity;
}

bool queue_push(struct queue *queue, const struct entry *entry)
{
	size_t size = stored_size(entry->length);
	size_t limit = queue->limit + (entry->is_report ? 0 : queue->limit / 8);
	struct head *head;

	if (queue->tail - queue->head + size > limit || !make_room(queue, size))
		return false;
	head = (struct head *)(queue->bytes + queue->tail);
	*head = (struct head){ .since = entry->since,
			       .octets = entry->octets,
			       .session = entry->session,
			       .length = entry->length,
			       .is_report = entry->is_report };
	memcpy(head + 1, entry->data, entry->length);
	queue->tail += size;
	return true;
}

bool queue_peek(const struct queue *queue, struct entry *entry)
{
	const struct head *head;

	if (queue_is_empty(queue))
		return false;
	head = (const struct head *)(queue->bytes + queue->head);
	*entry = (struct entry){ .data = (const uint8_t *)(head + 1),
				 .length = head->length,
				 .is_report = head->is_report,
				 .octets = head->octets,
				 .session = head->session,
				 .since = head->since };
	return true;
}

void queue_pop(struct queue *queue)
{
	queue->head += stored_size(((const struct head *)(queue->bytes + queue->head))->length);
	if (queue->head < queue->tail)
		return;
	munmap(queue->bytes, queue->capacity);
	*queue = (struct queue){ .limit = queue->limit };
}
