/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Lists and creates directories. These functions do not log errors. */
#pragma once

#include "base/memory.h"

/*
 * Appends the names of a directory's entries in alphabetical order, without "." and "..". A
 * relative path starts at the directory descriptor `parent`. If the directory cannot be read,
 * nothing is appended.
 */
void directory_list(int parent, const char *path, struct strings *names);
/* Creates the directory and any missing parents with mode 0700. It may exist already. */
int directory_make(const char *path);
