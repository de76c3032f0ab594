// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/loop.h"

#include <signal.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"

/*
 * A signal that arrives just before epoll_wait() does not interrupt it. Limiting each wait ensures
 * that the caller still notices the signal soon.
 */
#define LONGEST_WAIT SECOND

static LIST(struct timer *) timers;
static volatile sig_atomic_t interrupted;
static bool stop_noted;

static int epoll_descriptor(void)
{
	static int fd = -1;

	if (fd < 0)
		fd = epoll_create1(EPOLL_CLOEXEC);
	return fd;
}

void loop_unwatch(struct watch *watch)
{
	if (watch->events)
		epoll_ctl(epoll_descriptor(), EPOLL_CTL_DEL, watch->fd, NULL);
	watch->events = 0;
}

int loop_watch(struct watch *watch, int fd, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	if (!events || fd != watch->fd)
		loop_unwatch(watch);
	if (events != watch->events &&
	    epoll_ctl(epoll_descriptor(), watch->events ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, fd,
		      &event))
		return last_error();
	watch->fd = fd;
	watch->events = events;
	return 0;
}

void loop_set_timer(struct timer *timer, uint64_t at)
{
	if (at && !timer->at)
		*list_add(&timers) = timer;
	for (size_t i = 0; !at && timer->at && i < timers.count; i++)
		if (timers.items[i] == timer)
			timers.items[i] = timers.items[--timers.count];
	timer->at = at;
}

static struct timer *next_timer(void)
{
	struct timer *next = NULL;

	for_each(timer, &timers)
		if (!next || (*timer)->at < next->at)
			next = *timer;
	return next;
}

/*
 * Only one event is fetched from epoll at a time, so that a callback may stop and free any watch or
 * timer without leaving a stale event behind.
 */
bool loop_wait(uint64_t until)
{
	struct timer *timer = next_timer();
	uint64_t now = clock_monotonic();
	struct epoll_event event;
	bool ready;

	until = MIN(MIN(until, now + LONGEST_WAIT), timer ? timer->at : NEVER);
	ready = epoll_wait(epoll_descriptor(), &event, 1,
			   (int)howmany(until - MIN(until, now), MILLISECOND)) == 1;
	if (ready) {
		const struct watch *watch = event.data.ptr;

		watch->ready(watch->context);
	}
	timer = next_timer();
	if (timer && timer->at <= clock_monotonic()) {
		loop_set_timer(timer, 0);
		timer->fire(timer->context);
	}
	return ready;
}

static void interrupt(int signal)
{
	interrupted = signal;
}

void loop_catch_signals(void)
{
	struct sigaction action = { .sa_handler = interrupt, .sa_flags = SA_RESETHAND };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

bool loop_interrupted(void)
{
	return interrupted;
}

void loop_note_stop(void)
{
	stop_noted = true;
}

bool loop_stop_is_wanted(void)
{
	sigset_t pending;

	sigpending(&pending);
	return stop_noted || sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM);
}
