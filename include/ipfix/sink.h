/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A sink is what a command does with records, whether it has received them or made them itself. */
#pragma once

#include "ipfix/reader_state.h"

struct config;

/* Each function gets `context`. */
struct sink {
	void (*take)(void *context, const struct origin *origin, const struct record *record);
	/* This is called before each wait for input, and may be NULL. */
	void (*tick)(void *context);
	/* This is called at the end, unless the sources could not be opened. It may be NULL. */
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
