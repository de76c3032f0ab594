/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The process's only event loop. It watches file descriptors with epoll, and runs timers on the
 * monotonic clock. The caller owns each struct watch and struct timer: it sets the callback and the
 * context, and zeroes the other members. The loop keeps pointers to them, so they must be stopped
 * before they are moved or freed.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>

#define NEVER UINT64_MAX

typedef void loop_fn(void *context);

/* A file descriptor, and the function to call when it is ready. */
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

/*
 * Starts watching the descriptor, or changes its epoll events. If `events` is 0, it stops watching.
 * A watch must be stopped before its descriptor is closed. Errors are not logged.
 */
int loop_watch(struct watch *watch, int fd, uint32_t events);
void loop_unwatch(struct watch *watch);
/* Sets the timer to fire once, at the monotonic time `at`. A time of 0 stops the timer. */
void loop_set_timer(struct timer *timer, uint64_t at);

/*
 * Waits for a descriptor or a timer, at most until the monotonic time `until` and at most for a
 * second. It then calls back at most one ready watch and one expired timer. Returns true if a watch
 * was ready.
 */
bool loop_wait(uint64_t until);

/*
 * Installs a handler for SIGINT and SIGTERM, for commands that may block outside the loop. The
 * signal interrupts the blocking call, and loop_interrupted() returns true from then on. The same
 * signal a second time kills the process.
 */
void loop_catch_signals(void);
bool loop_interrupted(void);

/*
 * Returns true if SIGINT or SIGTERM has arrived in a command that blocks these signals and reads
 * them from a signalfd. The signal may still be pending, or it may have been read already: the
 * command calls loop_note_stop() when it reads one.
 */
bool loop_stop_is_wanted(void);
void loop_note_stop(void);
