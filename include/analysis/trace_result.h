/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <jansson.h>

#include "analysis/trace.h"

/* Also logs what speaks against it. */
json_t *trace_result(struct trace *trace);
void trace_print(const json_t *result);
