/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Opens a file or a pipe as a stdio stream, and decompresses it if it is gzip or zstd. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "base/memory.h"

typedef void idle_fn(void *context);

/*
 * Opens the path for reading, or stdin if it is "-". The caller closes `*file` with fclose().
 *
 * A read fails with errno EBADMSG if the compressed data is corrupt, and with ENODATA if it is
 * truncated. Data from a pipe is delivered as soon as it arrives. `idle`, which may be NULL, is
 * called whenever a read is about to block.
 */
int input_open(const char *path, idle_fn *idle, void *context, FILE **file);
/*
 * Returns the first byte that input_open() would give, and consumes nothing. It returns EOF if it
 * cannot tell, and logs nothing. Call it for one path only, and keep that string until it is
 * opened.
 */
int input_first_byte(const char *path);
/* Returns the size of these files together, for progress_start(). It is 0 if one is a pipe. */
uint64_t input_total_size(const struct strings *paths);
