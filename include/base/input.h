/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Opens a file or a pipe as a stdio stream, and decompresses it if it is gzipped. */
#pragma once

#include <stdint.h>
#include <stdio.h>

typedef void idle_fn(void *context);

/*
 * Opens the path for reading, or stdin if it is "-". The caller closes `*file` with fclose().
 *
 * A read fails with errno EBADMSG if the gzip data is corrupt, and with ENODATA if it is truncated.
 * Data from a pipe is delivered as soon as it arrives. `idle`, which may be NULL, is called
 * whenever a read is about to block.
 */
int input_open(const char *path, idle_fn *idle, void *context, FILE **file);
/* Returns the number of bytes that all inputs together have read, before decompression. */
uint64_t input_progress(void);
