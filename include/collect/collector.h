/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds the state of the Collecting Process that all sources share: the memory limit, the number
 * of open sessions, and the exporters that the sessions belong to. Records go to the callback
 * `shared.take`. The collector owns the origins, which stay valid until collector_close().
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
	/* The warning about --max-sessions has been logged. */
	bool told_of_limit;
	/* The consumer of the records sets this to stop reading early. */
	bool done;

	/* This is called with `context` before each wait for input. */
	loop_fn *idle;
	void *context;
};

void collector_init(struct collector *collector, const struct config *config);
/*
 * Logs the totals of each exporter that had malformed, missing or undecodable data, and frees the
 * origins. Returns the number of malformed messages.
 */
uint64_t collector_close(struct collector *collector);

/*
 * Returns the exporter with this name, and adds it if it is new. With `alone`, an exporter that
 * already has an open session is not reused, and the new one is called NAME#2, NAME#3 and so on. At
 * MAX_ORIGINS, all further exporters share one origin called "others".
 */
struct origin *collector_origin(struct collector *collector, const char *name, bool alone);
