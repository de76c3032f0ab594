// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/queue.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

/* Each record follows one of these. */
struct entry {
	uint64_t since;
	const struct ipfix_template *template;
	uint32_t session, domain, octets;
	uint16_t length;
	bool own_set, last;
};

static size_t entry_size(size_t length)
{
	return sizeof(struct entry) + roundup(length, _Alignof(struct entry));
}

/* The memory is there only while something waits. Its last quarter makes moving rare. */
static bool make_room(struct queue *queue, size_t size)
{
	if (!queue->bytes) {
		void *bytes;

		queue->capacity = queue->limit / 4 * 5;
		bytes = mmap(NULL, queue->capacity, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		if (bytes == MAP_FAILED)
			return false;
		queue->bytes = bytes;
	}
	if (queue->tail + size > queue->capacity && queue->head) {
		queue->tail -= queue->head;
		memmove(queue->bytes, queue->bytes + queue->head, queue->tail);
		queue->head = 0;
	}
	return queue->tail + size <= queue->capacity;
}

bool queue_push(struct queue *queue, const struct waiting *waiting)
{
	size_t size = 0, limit = queue->limit;

	for (size_t i = 0; i < waiting->count; i++)
		size += entry_size(waiting->records[i].length);
	if (!record_is_report(waiting->records))
		limit += limit / 8;
	if (queue->tail - queue->head + size > limit || !make_room(queue, size))
		return false;

	for (size_t i = 0; i < waiting->count; i++) {
		const struct record *record = &waiting->records[i];
		struct entry *entry = (struct entry *)(queue->bytes + queue->tail);

		*entry = (struct entry){ .since = waiting->since,
					 .template = record->template,
					 .session = waiting->session,
					 .domain = record->domain,
					 .octets = record->octets,
					 .length = record->length,
					 .own_set = record->own_set,
					 .last = i + 1 == waiting->count };
		memcpy(entry + 1, record->data, record->length);
		queue->tail += entry_size(record->length);
	}
	return true;
}

bool queue_peek(const struct queue *queue, struct waiting *waiting)
{
	const struct entry *entry;
	size_t at = queue->head;

	if (queue_is_empty(queue))
		return false;
	waiting->count = 0;
	do {
		entry = (const struct entry *)(queue->bytes + at);
		waiting->records[waiting->count++] =
			(struct record){ .template = entry->template,
					 .domain = entry->domain,
					 .data = (const uint8_t *)(entry + 1),
					 .length = entry->length,
					 .octets = entry->octets,
					 .own_set = entry->own_set };
		at += entry_size(entry->length);
	} while (!entry->last);
	waiting->since = entry->since;
	waiting->session = entry->session;
	return true;
}

void queue_pop(struct queue *queue)
{
	const struct entry *entry;

	do {
		entry = (const struct entry *)(queue->bytes + queue->head);
		queue->head += entry_size(entry->length);
	} while (!entry->last);
	if (queue->head < queue->tail)
		return;
	munmap(queue->bytes, queue->capacity);
	*queue = (struct queue){ .limit = queue->limit };
}
