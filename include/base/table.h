/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Tables for people, from the JSON that scripts get. */
#pragma once

#include <jansson.h>

/*
 * After an empty line, prints a row for each object and a column for each key. The keys end with
 * NULL. The strings must be safe for a terminal. Without rows it prints nothing.
 */
void table_print(const json_t *rows, const char *const *keys);
