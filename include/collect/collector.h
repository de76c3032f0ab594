/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Collecting Process: its sources, the sessions that come through them, and the exporters that
 * those belong to. What the records are good for is up to whoever takes them.
 */
#pragma once

#include "base/loop.h"
#include "config/config.h"
#include "ipfix/reader_state.h"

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

void collector_init(struct collector *collector, const struct config *config);
/* Logs what was wrong with each exporter's messages. Returns how many were malformed. */
uint64_t collector_close(struct collector *collector);

/*
 * The exporter of this name. If `alone`, one that has an open session is taken for another, and the
 * name gets a number.
 */
struct origin *collector_origin(struct collector *collector, const char *name, bool alone);
