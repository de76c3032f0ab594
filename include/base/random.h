/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Random numbers from the kernel, for secrets and for delays. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Ends the process if the kernel gives none, because no secret could then be kept. */
void random_fill(void *bytes, size_t size);
/* Returns a number that is less than the bound, or 0 if that is 0. */
uint32_t random_below(uint32_t bound);
