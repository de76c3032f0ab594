/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* libFuzzer's entry point, and what the targets share. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/memory.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input as a string to free, or NULL if it could name a file: no target is to open one. */
static inline char *fuzz_text(const uint8_t *data, size_t size)
{
	if (memchr(data, '@', size) || memchr(data, '\\', size))
		return NULL;
	return memcpy(memory_zeroed(size + 1), data, size);
}
