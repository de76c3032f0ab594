/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Prints a summary as text. It reads the JSON result, so both formats show the same figures. */
#pragma once

#include <jansson.h>

/* Prints the result of summary_result() on stdout. */
void summary_print(const json_t *result);
