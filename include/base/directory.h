/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Lists and makes directories. Nothing here logs. */
#pragma once

#include "base/memory.h"

/* Appends the names in a directory, in order and without . and .., or none if it cannot be read. */
void directory_list(int parent, const char *path, struct strings *names);
/* Makes the directory, and those above it that are missing, for the owner alone. */
int directory_make(const char *path);
