/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Names the files of a rotation, and deletes the old ones. The pattern samples.ipfix.gz gives names
 * like samples-20260102T030405Z-000001.ipfix.gz, with the time and a serial number.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Returns the path for a file that begins now. The caller frees it. */
char *rotation_path(const char *pattern, unsigned int serial);

/* Returns true if rotation_prune() could delete this file, judging by its folder and name. */
bool rotation_includes(const char *pattern, const char *path);

/*
 * Deletes the oldest files whose names rotation_path() could have given for this pattern, until
 * `keep` are left. The file at the path `current` is one of those. It spares any that is in use.
 */
void rotation_prune(const char *pattern, const char *current, uint64_t keep);
