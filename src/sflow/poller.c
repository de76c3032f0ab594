// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "sflow/poller.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "sflow/sample.h"

#define TURNS 8
#define ALL_TURNS TURNS

struct polled {
	uint32_t ifindex, sub_agent;
};

struct poll {
	struct sflow_poller *poller;
	LIST(struct polled) interfaces;
};

static int compare_indexes(const void *a, const void *b)
{
	return COMPARE(((const struct polled *)a)->ifindex, ((const struct polled *)b)->ifindex);
}

static int compare_fully(const void *a, const void *b)
{
	return compare_indexes(a, b)
		       ?: COMPARE(((const struct polled *)a)->sub_agent,
				  ((const struct polled *)b)->sub_agent);
}

/* An interface with several sequences has its counters in the first of their sub-agents. */
static void list_interfaces(struct poll *poll, unsigned int turn)
{
	size_t kept = 0;

	for_each(seq, &poll->poller->catalog->seqs)
		if (!seq->retired && (turn == ALL_TURNS || seq->point.ifindex % TURNS == turn))
			*list_add(&poll->interfaces) =
				(struct polled){ .ifindex = seq->point.ifindex,
						 .sub_agent = seq->domain };
	list_sort(&poll->interfaces, compare_fully);
	for_each(polled, &poll->interfaces)
		if (!kept || polled->ifindex != poll->interfaces.items[kept - 1].ifindex)
			poll->interfaces.items[kept++] = *polled;
	poll->interfaces.count = kept;
}

static void take_stats(const struct link_stats *stats, void *context)
{
	const struct poll *poll = context;
	const struct polled *polled = list_find(
		&poll->interfaces, &(struct polled){ .ifindex = stats->ifindex }, compare_indexes);
	uint8_t sample[SFLOW_SAMPLE_OVERHEAD];

	if (!polled)
		return;
	sflow_put_counters(sample, stats, link_mode_read(stats->ifindex));
	poll->poller->take(poll->poller->context, polled->sub_agent, sample);
}

static void poll_turn(struct sflow_poller *poller, unsigned int turn)
{
	struct poll poll = { .poller = poller };
	int err;

	list_interfaces(&poll, turn);
	if (!poll.interfaces.count)
		return;
	err = link_stats_dump(take_stats, &poll);
	if (err)
		log_warning("cannot read the interfaces' counters for sFlow: %s", strerror(-err));
	free(poll.interfaces.items);
	poller->turn_ended(poller->context);
}

static void on_timer(void *context)
{
	struct sflow_poller *poller = context;

	loop_set_timer(&poller->timer, clock_monotonic() + poller->interval / TURNS);
	poll_turn(poller, poller->turn++ % TURNS);
}

void sflow_poller_set_interval(struct sflow_poller *poller, uint64_t interval)
{
	if (interval == poller->interval)
		return;
	poller->interval = interval;
	poller->timer.fire = on_timer;
	poller->timer.context = poller;
	loop_set_timer(&poller->timer, interval ? clock_monotonic() + interval / TURNS : 0);
}

void sflow_poller_poll_all(struct sflow_poller *poller)
{
	if (poller->interval)
		poll_turn(poller, ALL_TURNS);
}
