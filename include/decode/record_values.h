/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads single values from a received record, by their IANA element id. If the record has an
 * element more than once, the first field counts.
 */
#pragma once

#include "ipfix/record.h"

/* Returns the field as an unsigned number, or 0 if it is longer than 8 bytes. */
uint64_t field_number(const struct field *field);

bool record_has(const struct record *record, uint16_t element);
/* Returns 0 if the record has no such field, or if that is longer than 8 bytes. */
uint64_t record_number(const struct record *record, uint16_t element);
/* Returns NAN if the record has no such field, or if that is neither 4 nor 8 bytes long. */
double record_float(const struct record *record, uint16_t element);
/*
 * Writes the field into `text`, escaped so that it is safe to print, and returns `text`. The text
 * is empty if the record has no such field.
 */
const char *record_text(const struct record *record, uint16_t element, char *text, size_t size);
