// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/backlog.h"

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
static bool make_room(struct backlog *backlog, size_t size)
{
	if (!backlog->bytes) {
		void *bytes;

		backlog->capacity = backlog->limit / 4 * 5;
		bytes = mmap(NULL, backlog->capacity, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		if (bytes == MAP_FAILED)
			return false;
		backlog->bytes = bytes;
	}
	if (backlog->tail + size > backlog->capacity && backlog->head) {
		backlog->tail -= backlog->head;
		memmove(backlog->bytes, backlog->bytes + backlog->head, backlog->tail);
		backlog->head = 0;
	}
	return backlog->tail + size <= backlog->capacity;
}

bool backlog_push(struct backlog *backlog, const struct waiting *waiting)
{
	size_t size = 0, limit = backlog->limit;

	for (size_t i = 0; i < waiting->count; i++)
		size += entry_size(waiting->records[i].length);
	if (!record_is_report(waiting->records))
		limit += limit / 8;
	if (backlog->tail - backlog->head + size > limit || !make_room(backlog, size))
		return false;

	for (size_t i = 0; i < waiting->count; i++) {
		const struct record *record = &waiting->records[i];
		struct entry *entry = (struct entry *)(backlog->bytes + backlog->tail);

		*entry = (struct entry){ .since = waiting->since,
					 .template = record->template,
					 .session = waiting->session,
					 .domain = record->domain,
					 .octets = record->octets,
					 .length = record->length,
					 .own_set = record->own_set,
					 .last = i + 1 == waiting->count };
		memcpy(entry + 1, record->data, record->length);
		backlog->tail += entry_size(record->length);
	}
	return true;
}

bool backlog_peek(const struct backlog *backlog, struct waiting *waiting)
{
	const struct entry *entry;
	size_t at = backlog->head;

	if (backlog_is_empty(backlog))
		return false;
	waiting->count = 0;
	do {
		entry = (const struct entry *)(backlog->bytes + at);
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

void backlog_pop(struct backlog *backlog)
{
	const struct entry *entry;

	do {
		entry = (const struct entry *)(backlog->bytes + backlog->head);
		backlog->head += entry_size(entry->length);
	} while (!entry->last);
	if (backlog->head < backlog->tail)
		return;
	munmap(backlog->bytes, backlog->capacity);
	*backlog = (struct backlog){ .limit = backlog->limit };
}
