/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* An output that gives its records to a sink in this process, in the place of stdout. */
#pragma once

#include "export/output.h"
#include "ipfix/sink.h"

/* The sink's finish() is called when the output is closed, if it has been configured. */
struct output *sink_output_open(const struct sink *sink, const struct output_owner *owner);
