// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/session.h"

#include <sys/param.h>

#include "base/log.h"
#include "ipfix/reader.h"

void *session_add(struct collector *collector, struct hashmap *sessions, const struct flow *key,
		  size_t size, const char *host, enum channel channel)
{
	struct session *session;

	if (collector->sessions == collector->config->max_sessions) {
		if (!collector->told_of_limit)
			log_warning(
				"%s is turned away, as %zu sessions are open; raise --max-sessions",
				host, collector->sessions);
		collector->told_of_limit = true;
		return NULL;
	}
	collector->sessions++;
	session = hashmap_add(sessions, key, size);
	reader_init(&session->reader, &collector->shared, collector_origin(collector, host, true),
		    channel);
	return session;
}

void session_note_activity(struct session *session, uint64_t now)
{
	session_tick(session, now);
	session->last_activity = session->reader.now;
}

bool session_tick(struct session *session, uint64_t now)
{
	session->reader.now = MAX(session->reader.now, now);
	reader_tick(&session->reader);
	return session->reader.channel == CHANNEL_DATAGRAM &&
	       session->reader.now - session->last_activity > session->reader.shared->lifetime;
}

void session_end(struct collector *collector, struct session *session)
{
	/* If we stopped early, a partly received message is discarded and is not malformed. */
	if (collector->done)
		session->framer.length = 0;
	framer_end(&session->framer, &session->reader);
	reader_close(&session->reader);
	/* The warning may be logged again once the sessions are down to half of the limit. */
	collector->told_of_limit &= --collector->sessions > collector->config->max_sessions / 2;
}
