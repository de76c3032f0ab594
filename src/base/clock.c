// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/clock.h"

#include <sys/timex.h>
#include <time.h>

static uint64_t clock_read(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

uint64_t clock_monotonic(void)
{
	return clock_read(CLOCK_MONOTONIC);
}

uint64_t clock_wall(void)
{
	return clock_read(CLOCK_REALTIME);
}

uint64_t clock_tai_offset(void)
{
	uint64_t before, tai;

	/*
	 * The offset is a whole number of seconds, so the difference is rounded. The clocks are
	 * read again if the wall clock was stepped or the process was delayed between the readings.
	 */
	do {
		before = clock_wall();
		tai = clock_read(CLOCK_TAI);
	} while (clock_wall() - before > SECOND / 4);
	return (tai - before + SECOND / 2) / SECOND * SECOND;
}

uint64_t clock_error(void)
{
	struct timex state = {};

	return adjtimex(&state) < 0 ? CLOCK_ERROR_UNKNOWN : state.esterror * MICROSECOND;
}
