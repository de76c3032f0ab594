/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A source that is read to its end: an IPFIX file or a capture, plain or gzipped, or stdin. */
#pragma once

#include "collect/collector.h"

struct recording;

int recording_open(struct recording **recording, struct collector *collector, const char *path);
/* Reads about one message. Returns 1, or 0 at the end, or a negative errno. */
int recording_step(struct recording *recording);
/* Fails if it was read to its end and held no IPFIX. */
int recording_close(struct recording *recording);

/* Checks that each of the configuration's files can be opened, before any is read. */
int recordings_check(const struct config *config);
/* On a terminal, and once it has taken a while: shows how far they are read, or with `end` no more.
 */
void recordings_show_progress(bool end);
