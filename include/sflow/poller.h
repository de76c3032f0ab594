/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Makes a counter sample for each sampled interface once in an interval. So that they do not all
 * leave at once, an interval has several turns, each for a share of the interfaces.
 */
#pragma once

#include "base/loop.h"
#include "selection/catalog.h"

/* The caller sets the first four members, and zeroes the rest. */
struct sflow_poller {
	const struct catalog *catalog;
	void (*take)(void *context, uint32_t sub_agent, const uint8_t *sample);
	loop_fn *turn_ended;
	void *context;

	uint64_t interval;
	struct timer timer;
	unsigned int turn;
};

/* Starts the turns or changes their interval. An interval of 0 stops them. */
void sflow_poller_set_interval(struct sflow_poller *poller, uint64_t interval);

/* Makes a sample for every interface now, if the turns are running. */
void sflow_poller_poll_all(struct sflow_poller *poller);
