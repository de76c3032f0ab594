/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Prints an array of JSON objects as a table with aligned columns, so that a command's text output
 * and its JSON output come from the same data.
 */
#pragma once

#include <jansson.h>

/*
 * Prints an empty line, a heading, and then a row for each object with a column for each key.
 * `keys` has at most 32 entries and ends with NULL. Strings are not escaped, so they must already
 * be safe for a terminal. If there are no rows, nothing is printed.
 */
void table_print(const json_t *rows, const char *const *keys);
