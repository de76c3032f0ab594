// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/collector.h"

#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define NAME_SIZE 512

void collector_init(struct collector *collector, const struct config *config)
{
	*collector = (struct collector){ .config = config,
					 .shared = { .lifetime = config->template_lifetime,
						     .bytes_left = config->max_state } };
}

uint64_t collector_close(struct collector *collector)
{
	uint64_t malformed = 0;

	for_each(each, &collector->origins) {
		struct origin *origin = *each;

		if (origin->malformed || origin->missing || origin->undecoded)
			log_warning("%s: %" PRIu64 " records read, %" PRIu64
				    " missing by the sequence numbers, %" PRIu64
				    " malformed messages, %" PRIu64
				    " Sets or records without their definition",
				    origin->name, origin->records, origin->missing,
				    origin->malformed, origin->undecoded);
		malformed += origin->malformed;
		free(origin->name);
		free(origin);
	}
	free(collector->origins.items);
	templates_free(&collector->shared.expansions);
	return malformed;
}

struct origin *collector_origin(struct collector *collector, const char *name, bool alone)
{
	size_t same_names = 0, length;
	struct origin *origin;
	char safe[NAME_SIZE];

	text_escape(safe, sizeof(safe) - 16, name, strlen(name));
	length = strlen(safe);
	for_each(known, &collector->origins) {
		const char *rest = (*known)->name + length;

		if (strncmp((*known)->name, safe, length) != 0 ||
		    (*rest && (*rest != '#' || !alone)))
			continue;
		if (!alone || !(*known)->sessions)
			return *known;
		same_names++;
	}
	if (collector->origins.count == MAX_ORIGINS)
		return collector->origins.items[MAX_ORIGINS - 1];
	if (same_names)
		text_append(safe, sizeof(safe), "#%zu", same_names + 1);
	origin = memory_zeroed(sizeof(*origin));
	origin->number = collector->origins.count;
	origin->name = string_copy(origin->number == MAX_ORIGINS - 1 ? "others" : safe);
	*list_add(&collector->origins) = origin;
	return origin;
}
