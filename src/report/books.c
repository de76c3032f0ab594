// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/books.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/text.h"

const char *const loss_names[LOSS_KINDS] = {
	"lost_ring_full",  "lost_own_traffic", "lost_rate_limit",
	"lost_queue_full", "lost_too_late",    "lost_send_failed",
};

void books_lose(struct books *books, enum loss loss, uint64_t reports, uint64_t octets)
{
	struct losses *losses = loss == LOSS_RING_FULL ? &books->metering : &books->exporting;

	books->lost[loss] += reports;
	if (!reports || loss == LOSS_OWN_TRAFFIC)
		return;
	losses->last_ns = clock_wall();
	losses->first_ns = losses->first_ns ?: losses->last_ns;
	losses->octets += octets;
}

void books_add_events(struct books *books, const __u64 *before, const __u64 *now)
{
	uint64_t added[EVENT_KINDS];

	for (size_t i = 0; i < EVENT_KINDS; i++)
		added[i] = now[i] - MIN(now[i], before[i]);
	books->selected += added[EVENT_RING_FULL] + added[EVENT_OWN_TRAFFIC];
	books_lose(books, LOSS_RING_FULL, added[EVENT_RING_FULL], added[EVENT_RING_OCTETS]);
	books_lose(books, LOSS_OWN_TRAFFIC, added[EVENT_OWN_TRAFFIC], 0);
}

uint64_t books_lost(const struct books *books, enum loss first)
{
	uint64_t sum = 0;

	for (enum loss loss = first; loss < LOSS_KINDS; loss++)
		sum += books->lost[loss];
	return sum;
}

uint64_t books_queued(const struct books *books)
{
	return books->selected - MIN(books->selected, books->delivered + books_lost(books, 0));
}

const char *books_text(const struct books *books, char text[BOOKS_TEXT_SIZE])
{
	const char *separator = " (";

	*text = '\0';
	text_append(text, BOOKS_TEXT_SIZE,
		    "%" PRIu64 " selected, %" PRIu64 " delivered, %" PRIu64 " lost",
		    books->selected, books->delivered, books_lost(books, 0));
	for (enum loss loss = 0; loss < LOSS_KINDS; loss++) {
		if (!books->lost[loss])
			continue;
		text_append(text, BOOKS_TEXT_SIZE, "%s%s %" PRIu64, separator,
			    loss_names[loss] + strlen("lost_"), books->lost[loss]);
		separator = ", ";
	}
	if (*separator == ',')
		text_append(text, BOOKS_TEXT_SIZE, ")");
	for (char *underscore = text; (underscore = strchr(underscore, '_'));)
		*underscore = ' ';
	return text;
}
