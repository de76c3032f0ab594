/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The process's one event loop: descriptors, and timers on the monotonic clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>

#define NEVER UINT64_MAX

typedef void loop_fn(void *context);

/* Both are set up with their first two members, and must be stopped before they are freed. */
struct watch {
	loop_fn *ready;
	void *context;
	int fd;
	uint32_t events; /* 0 while it is not watched */
};

struct timer {
	loop_fn *fire;
	void *context;
	uint64_t at; /* 0 while it is not set */
};

/* Starts watching, or changes the events. With none it stops, which goes before a close(). */
int loop_watch(struct watch *watch, int fd, uint32_t events);
void loop_unwatch(struct watch *watch);
/* A time of 0 stops the timer. It fires once. */
void loop_set_timer(struct timer *timer, uint64_t at);

/* Waits until something is due, but no longer than this, and makes its call. True for a watch. */
bool loop_wait(uint64_t until);

/* For a command that may block outside the loop: SIGINT or SIGTERM ends the wait, and is noted. */
void loop_catch_signals(void);
bool loop_interrupted(void);

/* For one that blocks them instead: has either come, whether or not it has been read? */
bool loop_stop_is_wanted(void);
void loop_note_stop(void);
