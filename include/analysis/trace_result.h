/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Presents the points, paths, delays and loss that a trace has found, as JSON or as tables. */
#pragma once

#include <jansson.h>

#include "analysis/trace.h"

/*
 * Finishes all trajectories, and returns the result as a new JSON object. Anything that makes the
 * figures unreliable is logged as a warning, and listed in the result too. Call it only once.
 */
json_t *trace_result(struct trace *trace);
/* Prints the result of trace_result() as tables on stdout. */
void trace_print(const json_t *result);
