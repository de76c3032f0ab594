/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "collect/collector.h"
#include "ipfix/framer.h"

/* The first member of each kind of source's own session. */
struct session {
	struct flow key;
	struct reader reader;
	struct framer framer;
	uint64_t last_activity;
};

/* Adds a session to a source's map, for a flow from its exporter. NULL if there are too many. */
void *session_add(struct collector *collector, struct hashmap *sessions, const struct flow *key,
		  size_t size, const char *host, enum channel channel);
/* Notes the time of something that came from it. */
void session_note_activity(struct session *session, uint64_t now);
/* Lets time pass. True if it has been silent for so long that nothing of it is left. */
bool session_tick(struct session *session, uint64_t now);
/* Does not remove it from its map, or free it. */
void session_end(struct collector *collector, struct session *session);
