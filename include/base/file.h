/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Reads text files that users write, such as the configuration, and resolves paths. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/*
 * Reads a whole text file, and stores its contents in `*text` as UTF-8 without a byte order mark.
 * The file may be in UTF-8 or UTF-16, and may be gzipped. It is an error if it has more than
 * `limit` bytes after decompression. The caller frees the text.
 */
int file_read_text(const char *path, size_t limit, char **text);

/*
 * Returns `path` with `directory` put in front of it. If the path is absolute, or if the directory
 * is NULL, which means the current one, it returns a copy of the path. The caller frees the result.
 */
char *file_path_from(const char *directory, const char *path);

/*
 * Marks an open file as one that psamp is writing, until it is closed. The mark is an advisory
 * lock, so a file system without locks has none.
 */
void file_mark_in_use(int fd);
/* Returns true if this psamp or another has marked the regular file at this path. */
bool file_is_in_use(const char *path);
