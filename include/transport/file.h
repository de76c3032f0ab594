/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The transport that writes messages to a file, a pipe or stdout, and rotates files. Each file is
 * one Transport Session. Other folders reach it through open.h.
 */
#pragma once

#include "transport/transport.h"

/* Allocates a file transport, and opens nothing. A relative path is taken from `directory`. */
struct transport *file_new(const struct url *url, const char *directory);
/* Does the part of transport_check() that is specific to files. */
int file_check(const struct url *url, const char *directory,
	       const struct transport_settings *settings, bool is_new);
/* Creates or opens the first file. A regular file is made accessible only to its owner. */
int file_prepare(struct transport *transport);
