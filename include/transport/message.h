/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A finished message as a transport sees it: opaque bytes, and counts for the export statistics. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MAX_MESSAGE_BYTES 65535
struct message {
	const uint8_t *data;
	size_t length;
	/*
	 * The number of reports in the message, and the total octets of their packets. Both are 0
	 * in a message of templates and options records.
	 */
	size_t reports, octets;
};
