// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/log.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "base/progress.h"
#include "base/text.h"

#define HIDDEN "..."

static char context[512];
static bool use_syslog;
static void (*diverted)(const char *message);
static struct strings secrets;

void log_hide(const char *secret)
{
	/*
	 * A secret no longer than the placeholder protects nothing, and would match parts of the
	 * message's ordinary words. hide_secrets() also relies on the line never growing.
	 */
	if (strlen(secret) > strlen(HIDDEN))
		strings_add(&secrets, secret);
}

void log_reveal(void)
{
	strings_free(&secrets);
}

static void hide_secrets(char *line)
{
	for_each(secret, &secrets) {
		for (char *at = line; (at = strcasestr(at, *secret));) {
			const char *rest = at + strlen(*secret);

			at = mempcpy(at, HIDDEN, strlen(HIDDEN));
			memmove(at, rest, strlen(rest) + 1);
		}
	}
}

PRINTF(3, 0) static void log_line(int priority, const char *kind, const char *format, va_list list)
{
	char message[1536], line[sizeof(context) + sizeof(message) + 16], safe[2 * sizeof(line)];
	int saved_errno = errno;

	vsnprintf(message, sizeof(message), format, list);
	snprintf(line, sizeof(line), "%s%s%s", kind, context, message);
	hide_secrets(line);
	text_escape(safe, sizeof(safe), line, strlen(line));
	progress_erase();
	if (diverted)
		diverted(safe);
	else if (use_syslog)
		syslog(priority, "%s", safe);
	else
		fprintf(stderr, "psamp: %s\n", safe);
	errno = saved_errno;
}

void log_error(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	log_line(LOG_ERR, "", format, list);
	va_end(list);
}

void log_warning(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	log_line(LOG_WARNING, "warning: ", format, list);
	va_end(list);
}

void log_info(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	log_line(LOG_INFO, "", format, list);
	va_end(list);
}

size_t log_push(const char *format, ...)
{
	size_t mark = strlen(context);
	char part[256];
	va_list list;

	va_start(list, format);
	vsnprintf(part, sizeof(part), format, list);
	va_end(list);
	text_append(context, sizeof(context), "%s: ", part);
	return mark;
}

void log_pop(size_t mark)
{
	context[mark] = '\0';
}

int log_stdout_error(void)
{
	static int first;

	if (!first && ferror_unlocked(stdout))
		first = last_error();
	return first;
}

int log_flush_stdout(void)
{
	int err;

	fflush(stdout);
	err = log_stdout_error();
	if (err && err != -EPIPE)
		return fail(err, "cannot write to stdout: %s", strerror(-err));
	return 0;
}

void log_divert(void (*take)(const char *message))
{
	diverted = take;
}

void log_to_syslog(void)
{
	openlog("psamp", LOG_PID, LOG_DAEMON);
	use_syslog = true;
}
