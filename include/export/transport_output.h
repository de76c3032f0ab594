/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The output for one collector or file. It knows neither the format nor the protocol:
 *
 *	format makes entries -> rate limit -> queue -> format packs -> outbox -> transport
 *
 * Entries go through the queue only while the transport is closed or full. Every report that enters
 * is counted in the output's statistics, either as delivered or under the reason for its loss.
 */
#pragma once

#include "export/format.h"
#include "export/output.h"

/* Returns the format in which an export to this URL is sent. */
const struct format_ops *transport_output_format(const char *url);
/*
 * Checks an export without writing or sending anything. Returns the initial limit on the size of
 * its messages, or a negative errno. `is_new` is false if the export is open already, in which case
 * its file is expected to exist.
 */
int transport_output_check(const char *url, const struct config *config, bool is_new);
/* Opens an export that has passed the check. Nothing is sent until it is configured. */
int transport_output_open(const char *url, const struct config *config,
			  const struct output_owner *owner, struct output **output);
