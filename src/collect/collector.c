// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/collector.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "base/text.h"

#define NAME_SIZE 512

void collector_init(struct collector *collector, const struct config *config)
{
	*collector = (struct collector){ .config = config,
					 .rules = { .lifetime = config->template_lifetime,
						    .budget = config->max_state } };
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
	templates_free(&collector->rules.expansions);
	return malformed;
}

struct origin *collector_origin(struct collector *collector, const char *name, bool alone)
{
	size_t namesakes = 0, length;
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
		namesakes++;
	}
	if (collector->origins.count == MAX_ORIGINS)
		return collector->origins.items[MAX_ORIGINS - 1];
	if (namesakes)
		text_append(safe, sizeof(safe), "#%zu", namesakes + 1);
	origin = memory_zeroed(sizeof(*origin));
	origin->number = collector->origins.count;
	origin->name = string_copy(origin->number == MAX_ORIGINS - 1 ? "others" : safe);
	*list_add(&collector->origins) = origin;
	return origin;
}

void *peer_add(struct collector *collector, struct map *peers, const struct flow *key, size_t size,
	       const char *host, enum channel channel)
{
	struct peer *peer;

	if (collector->sessions == collector->config->max_sessions) {
		if (!collector->told_of_limit)
			log_warning(
				"%s is turned away, as %zu sessions are open; raise --max-sessions",
				host, collector->sessions);
		collector->told_of_limit = true;
		return NULL;
	}
	collector->sessions++;
	peer = map_add(peers, key, size);
	reader_init(&peer->reader, &collector->rules, collector_origin(collector, host, true),
		    channel);
	return peer;
}

void peer_hear(struct peer *peer, uint64_t now)
{
	peer_tick(peer, now);
	peer->heard = peer->reader.now;
}

bool peer_tick(struct peer *peer, uint64_t now)
{
	peer->reader.now = MAX(peer->reader.now, now);
	reader_tick(&peer->reader);
	return peer->reader.channel == CHANNEL_DATAGRAM &&
	       peer->reader.now - peer->heard > peer->reader.rules->lifetime;
}

void peer_end(struct collector *collector, struct peer *peer)
{
	if (collector->done)
		peer->framer.length = 0;
	framer_end(&peer->framer, &peer->reader);
	reader_close(&peer->reader);
	collector->told_of_limit &= --collector->sessions > collector->config->max_sessions / 2;
}
