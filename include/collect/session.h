/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds the state of one Transport Session (RFC 7011), whether it comes from a socket, a capture or
 * a file. The source owns its sessions. This module counts those in a source's hash map against
 * --max-sessions.
 */
#pragma once

#include "collect/collector.h"
#include "ipfix/framer.h"

/* A source that needs more state makes this the first member of its own structure. */
struct session {
	struct flow key;
	struct reader reader;
	struct framer framer;
	uint64_t last_activity;
};

/*
 * Adds a zeroed session of `size` bytes to a source's hash map, and returns it. `host` names its
 * exporter. Returns NULL if --max-sessions are open already.
 */
void *session_add(struct collector *collector, struct hashmap *sessions, const struct flow *key,
		  size_t size, const char *host, enum channel channel);
/* Records that data has arrived from the exporter at this time. */
void session_note_activity(struct session *session, uint64_t now);
/*
 * Advances the session's clock, and expires old state. Returns true if it is a datagram session
 * that has been silent for longer than the template lifetime, and so should be ended.
 */
bool session_tick(struct session *session, uint64_t now);
/* Releases the session's decoding state. The caller removes it from its map and frees it. */
void session_end(struct collector *collector, struct session *session);
