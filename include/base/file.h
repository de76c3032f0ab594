/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Text files that users write. */
#pragma once

#include <stddef.h>

/*
 * Reads a file of at most `limit` bytes as UTF-8 without a byte order mark, whether it was saved
 * as that or as UTF-16, gzipped or not. The caller frees the text.
 */
int file_read_text(const char *path, size_t limit, char **text);

/* The path as seen from a directory, which may be NULL for the current one. The caller frees it. */
char *file_path_from(const char *directory, const char *path);
