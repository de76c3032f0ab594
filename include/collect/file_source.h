/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A source that is read to its end: an IPFIX file or a capture, plain or gzipped, or stdin. */
#pragma once

#include "collect/collector.h"

struct file_source;

int file_source_open(struct file_source **file_source, struct collector *collector,
		     const char *path);
/* Reads about one message. Returns 1, or 0 at the end, or a negative errno. */
int file_source_step(struct file_source *file_source);
/* Fails if it was read to its end and held no IPFIX. */
int file_source_close(struct file_source *file_source);

/* Checks that each of the configuration's files can be opened, before any is read. */
int file_sources_check(const struct config *config);
/* On a terminal, and once it has taken a while: shows how far they are read, or with `end` no more.
 */
void file_sources_show_progress(bool end);
