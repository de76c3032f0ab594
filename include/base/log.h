/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Diagnostics: one line each, on stderr or in syslog. Whoever detects an error logs it and returns
 * a negative errno; callers pass that on without a second message. A caller that knows where the
 * work came from (a file and line, an option, a stage) pushes that as context.
 */
#pragma once

#include <errno.h>

#include "base/memory.h"

void log_error(const char *format, ...) PRINTF(1, 2);
void log_warning(const char *format, ...) PRINTF(1, 2);
void log_info(const char *format, ...) PRINTF(1, 2);

/* Logs an error and yields the given negative errno. */
#define fail(error, ...) (log_error(__VA_ARGS__), (error))
/* The same for bad input from the user. */
#define invalid(...) fail(-EINVAL, __VA_ARGS__)

/* Returns a mark for log_pop(). */
size_t log_push(const char *format, ...) PRINTF(1, 2);
void log_pop(size_t mark);

/* Until log_reveal(), messages show "..." in place of this text, in any letter case. */
void log_hide(const char *secret);
void log_reveal(void);

void log_to_syslog(void);
/* For a command that has printed its result: logs why stdout did not take it. */
int log_flush_stdout(void);

/* -errno, for a call that has just failed. */
static inline int last_error(void)
{
	int error = errno;

	return error > 0 ? -error : -EIO;
}
