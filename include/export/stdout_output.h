/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The output that prints reports on stdout, for people and scripts. It makes the same IPFIX records
 * that a collector would get, and prints them as `psamp collect` does. It has no queue, so it waits
 * for a slow reader.
 */
#pragma once

#include "export/output.h"

/* Opens the output. Nothing is printed until it is configured. */
int stdout_open(const struct config *config, const struct output_owner *owner,
		struct output **output);
