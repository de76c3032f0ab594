/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads all the sources that a configuration names, and gives their records to a sink. Files are
 * read first. If there are URLs, it then listens on those until a signal comes or --count is
 * reached.
 */
#pragma once

#include "config/config.h"
#include "ipfix/sink.h"

/* Returns 0, or a negative errno if a source could not be read or a file was damaged. */
int sources_read(const struct config *config, const struct sink *sink);
/* Returns true if any of the sources is a URL to listen on. */
bool sources_listen(const struct config *config);
