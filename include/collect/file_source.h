/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads IPFIX from a file or from stdin. The input is an IPFIX file or a capture of IPFIX traffic,
 * and may be compressed. Its records go to the collector's callback.
 */
#pragma once

#include "collect/collector.h"

struct file_source;

/* Opens a path, a file: URL, or "-" for stdin. The string must outlive the source. */
int file_source_open(struct file_source **file_source, struct collector *collector,
		     const char *path);
/*
 * Reads the next piece of input, which is at most one message or one captured frame. Returns 1 if
 * there may be more, 0 at the end or after a signal, or a negative errno.
 */
int file_source_step(struct file_source *file_source);
/* Closes and frees the source. Returns -ENOMSG if it was read to its end and held no IPFIX. */
int file_source_close(struct file_source *file_source);

/*
 * Checks that each of the configuration's files is readable, before any is read. It also begins to
 * show the progress through them.
 */
int file_sources_check(const struct config *config);
