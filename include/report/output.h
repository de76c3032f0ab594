/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where records go: to a collector or a file as IPFIX, or to stdout for people and scripts. */
#pragma once

#include "config/config.h"
#include "ipfix/record.h"
#include "transport/own.h"

struct output {
	char *name;
	uint64_t delivered, send_failed; /* Packet Reports */
	const struct own_socket *socket; /* may be NULL */
	bool failed; /* Something was lost that should not have been. */
	bool finished; /* The reader has gone. */

	/* The records, all of one domain, stay together. */
	void (*add)(struct output *output, const struct record *records, size_t count);
	void (*flush)(struct output *output);
	/* The most that add() takes at a time, Set headers included. */
	size_t (*room)(const struct output *output);
	/* May be NULL. */
	void (*resend_templates)(struct output *output);
	/* Frees all but the output itself and its name, so that the final figures can be read. */
	void (*close)(struct output *output);
};

int session_open(const char *url, const struct config *config, bool may_block,
		 struct output **output);
struct output *printer_open(enum format format);
