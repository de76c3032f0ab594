/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Prints records as JSON, one object on each line, with IANA's element names as keys. */
#pragma once

#include <stdio.h>

#include "decode/interpretations.h"
#include "ipfix/reader_state.h"

#define TIME_TEXT_SIZE 48

/*
 * Prints the record on stdout. Unless `origin` is NULL, the object also has the keys "@origin" and
 * "@domain".
 */
void print_json(const struct interpretations *interpretations, const struct origin *origin,
		const struct record *record);

/*
 * Writes the time into `text` as ISO 8601 in UTC, with `digits` digits (0 to 9) after the decimal
 * point. Returns a pointer to the terminating NUL.
 */
char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE]);
