/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Collecting Process: its sources, the sessions that come through them, and the exporters that
 * those belong to. What the records are good for is up to whoever takes them.
 */
#pragma once

#include "base/loop.h"
#include "config/config.h"
#include "ipfix/framer.h"

#define MAX_ORIGINS 65536

struct collector {
	const struct config *config;
	struct reader_shared shared;
	LIST(struct origin *) origins;
	size_t sessions;
	bool told_of_limit;
	bool done; /* The taker sets it to stop early. */

	/* Called before any wait for input. */
	loop_fn *idle;
	void *context;
};

/* The first member of each kind of source's own session. */
struct session {
	struct flow key;
	struct reader reader;
	struct framer framer;
	uint64_t last_activity;
};

void collector_init(struct collector *collector, const struct config *config);
/* Logs what was wrong with each exporter's messages. Returns how many were malformed. */
uint64_t collector_close(struct collector *collector);

/*
 * The exporter of this name. If `alone`, one that has an open session is taken for another, and the
 * name gets a number.
 */
struct origin *collector_origin(struct collector *collector, const char *name, bool alone);

/* Adds a session to a source's map, for a flow from its exporter. NULL if there are too many. */
void *session_add(struct collector *collector, struct hashmap *sessions, const struct flow *key,
		  size_t size, const char *host, enum channel channel);
/* Notes the time of something that came from it. */
void session_note_activity(struct session *session, uint64_t now);
/* Lets time pass. True if it has been silent for so long that nothing of it is left. */
bool session_tick(struct session *session, uint64_t now);
/* Does not remove it from its map, or free it. */
void session_end(struct collector *collector, struct session *session);
