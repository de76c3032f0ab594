/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads all the sources that a configuration names, and gives their records to a sink. Files are
 * read first. If there are URLs, it then listens on those until a signal comes or --count is
 * reached.
 */
#pragma once

#include "config/config.h"
#include "ipfix/reader_state.h"

/* A sink is what a command does with the records. Each function gets `context`. */
struct sink {
	void (*take)(void *context, const struct origin *origin, const struct record *record);
	/* This is called before each wait for input, and may be NULL. */
	void (*tick)(void *context);
	/* This is called at the end, unless the sources could not be opened. */
	void (*finish)(void *context, const struct config *config);
	/*
	 * If this is set, the files are read side by side, in the order of their records' times. It
	 * is called with a time before which no more records will come. take() must then set
	 * `*latest_ns` to the time of each record that it uses.
	 */
	void (*advance)(void *context, uint64_t time_ns);
	uint64_t *latest_ns;
	void *context;
};

/* Returns 0, or a negative errno if a source could not be read or a file was damaged. */
int sources_read(const struct config *config, const struct sink *sink);
/* Returns true if any of the sources is a URL to listen on. */
bool sources_listen(const struct config *config);
