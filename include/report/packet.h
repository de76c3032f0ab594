/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Packet Reports. Packets of one shape share a layout, which yields both template and record. */
#pragma once

#include "config/config.h"
#include "ipfix/record.h"
#include "selection/catalog.h"

#define MAX_REPORT_BYTES 1024

struct report {
	const struct use *use;
	const struct sample *sample;
	const uint8_t *section;
	uint32_t interval; /* the sequence's N */
};

struct layout;

struct layouts {
	struct layout *items;
	size_t count;
};

/* The record points into the buffer. */
struct record report_encode(const struct report *report, enum profile profile,
			    struct layouts *layouts, struct templates *templates,
			    uint8_t buffer[MAX_REPORT_BYTES]);
/* The longest record that a sequence can yield. */
size_t report_longest(const struct sequence *sequence, const struct config *config);
