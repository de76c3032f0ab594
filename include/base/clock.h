/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Clocks, in nanoseconds. Timers use the monotonic one, so a step of the wall clock spares them. */
#pragma once

#include <stdint.h>

uint64_t clock_monotonic(void);
uint64_t clock_wall(void);
/* What to subtract from a TAI time to get UTC. */
uint64_t clock_tai_offset(void);
#define CLOCK_ERROR_UNKNOWN UINT64_MAX
/* Returns the kernel's estimate of how wrong the wall clock is, if this process may ask for it. */
uint64_t clock_error(void);
