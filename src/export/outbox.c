// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/outbox.h"

#include <stdlib.h>
#include <string.h>

void outbox_add(struct outbox *outbox, struct message message)
{
	if (outbox->length + message.length > outbox->capacity) {
		uint8_t *at;

		outbox->capacity = 2 * (outbox->length + message.length);
		at = outbox->bytes = memory_checked(realloc(outbox->bytes, outbox->capacity));
		for_each(moved, &outbox->messages) {
			moved->data = at;
			at += moved->length;
		}
	}
	message.data = memcpy(outbox->bytes + outbox->length, message.data, message.length);
	*list_add(&outbox->messages) = message;
	outbox->length += message.length;
}

void outbox_take(struct outbox *outbox, size_t count)
{
	outbox->first += count;
	if (outbox->first == outbox->messages.count)
		outbox->first = outbox->messages.count = outbox->length = 0;
}

void outbox_free(struct outbox *outbox)
{
	free(outbox->messages.items);
	free(outbox->bytes);
	*outbox = (struct outbox){};
}
