/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the system's clocks. All values are in nanoseconds. Timers use the monotonic clock, so that
 * they are not affected when the wall clock is stepped.
 */
#pragma once

#include <stdint.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* These return the time of CLOCK_MONOTONIC and of CLOCK_REALTIME. */
uint64_t clock_monotonic(void);
uint64_t clock_wall(void);
/* Returns the offset to subtract from a TAI time to get UTC. */
uint64_t clock_tai_offset(void);
#define CLOCK_ERROR_UNKNOWN UINT64_MAX
/*
 * Returns the kernel's estimate of the wall clock's error, or CLOCK_ERROR_UNKNOWN if this process
 * is not allowed to call adjtimex().
 */
uint64_t clock_error(void);
