/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MAX_MESSAGE_BYTES 65535
struct message {
	const uint8_t *data;
	size_t length;
	size_t reports, octets; /* 0 in a message of templates and options records */
};
