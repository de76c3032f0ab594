/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* libFuzzer's entry point, and what the targets share. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input as a string to free, or NULL if it could name a file: no target is to open one. */
static inline char *fuzz_text(const uint8_t *data, size_t size)
{
	if (memchr(data, '@', size) || memchr(data, '\\', size))
		return NULL;
	return memcpy(memory_zeroed(size + 1), data, size);
}

/* The path of a file in memory that holds the input. */
static inline const char *fuzz_file(const uint8_t *data, size_t size)
{
	static char path[32];
	static int fd;

	fd = fd ?: memfd_create("input", 0);
	if (ftruncate(fd, 0) || pwrite(fd, data, size, 0) < 0)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return path;
}
