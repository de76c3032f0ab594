// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/progress.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"

#define PERIOD_NS 250000000

static struct {
	uint64_t total, done, next_update;
	bool is_wanted, is_shown, shares_terminal;
} progress;

void progress_start(uint64_t total)
{
	progress.total = total;
	progress.done = 0;
	progress.next_update = clock_monotonic() + PERIOD_NS;
	progress.is_wanted = isatty(STDERR_FILENO);
	progress.shares_terminal = isatty(STDOUT_FILENO);
}

void progress_add(uint64_t bytes)
{
	progress.done += bytes;
	if (!progress.is_wanted || !bytes || clock_monotonic() < progress.next_update)
		return;
	if (progress.shares_terminal)
		fflush(stdout);
	if (progress.done <= progress.total)
		fprintf(stderr, "psamp: %" PRIu64 "%% read\r",
			progress.done * 100 / progress.total);
	else
		fprintf(stderr, "psamp: %" PRIu64 " MB read\r", progress.done / 1000000);
	progress.is_shown = true;
	progress.next_update = clock_monotonic() + PERIOD_NS;
}

void progress_erase(void)
{
	if (progress.is_shown)
		fputs("\r\033[K", stderr);
	progress.is_shown = false;
}

void progress_erase_for_stdout(void)
{
	if (progress.shares_terminal)
		progress_erase();
}

void progress_stop(void)
{
	progress_erase();
	progress.is_wanted = false;
}
