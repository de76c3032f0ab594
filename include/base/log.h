/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Writes diagnostics, one line each, to stderr or to syslog. The function that detects an error
 * logs it and returns a negative errno, and its callers pass that on without a second message. A
 * caller that knows what is being processed, such as a line of a file, an option or a stage, adds
 * that to the messages with log_push(). Logging escapes control characters and preserves errno.
 */
#pragma once

#include <errno.h>

#include "base/memory.h"

void log_error(const char *format, ...) PRINTF(1, 2);
void log_warning(const char *format, ...) PRINTF(1, 2);
void log_info(const char *format, ...) PRINTF(1, 2);

/* Logs an error, and evaluates to `error`, which is a negative errno. */
#define fail(error, ...) (log_error(__VA_ARGS__), (error))
/* Logs an error about the user's input, and evaluates to -EINVAL. */
#define invalid(...) fail(-EINVAL, __VA_ARGS__)

/*
 * Adds a prefix to all later messages. Returns a mark with which log_pop() removes that prefix and
 * any that were added after it.
 */
size_t log_push(const char *format, ...) PRINTF(1, 2);
void log_pop(size_t mark);

/*
 * Replaces this text, in any letter case, with "..." in all messages until log_reveal() is called.
 * A text of three characters or fewer is not hidden.
 */
void log_hide(const char *secret);
void log_reveal(void);

/* Gives later messages to this function instead of stderr, until it is called with NULL. */
void log_divert(void (*take)(const char *message));
/* Sends all later messages to syslog instead of stderr. */
void log_to_syslog(void);
/*
 * Returns the negative errno of the first write to stdout that failed, or 0. stdio does not keep
 * the cause, so a command that does other work after printing must call this before errno changes.
 */
int log_stdout_error(void);
/*
 * Flushes stdout after a command has printed its result, and fails if the output could not be
 * written. A closed pipe (EPIPE) does not count as a failure.
 */
int log_flush_stdout(void);

/* Returns -errno after a call has failed, or -EIO if errno is not set. */
static inline int last_error(void)
{
	int error = errno;

	return error > 0 ? -error : -EIO;
}
