/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdio.h>

#include "ipfix/reader_state.h"

#define TIME_TEXT_SIZE 48
void print_json(const struct origin *origin, const struct record *record);

/* ISO 8601 in UTC, with so many digits of the second's fraction. Returns the end of the text. */
char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE]);
