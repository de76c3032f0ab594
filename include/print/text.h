/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdio.h>

#include "decode/interpretations.h"

/* For printer_print(). The origin may be NULL for JSON. */
void print_text(const struct interpretations *interpretations, bool with_origin,
		const struct origin *origin, const struct record *report);
