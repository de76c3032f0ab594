/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Packet Reports. Packets of one shape share a layout, which yields both template and record. */
#pragma once

#include "field/form.h"
#include "ipfix/record.h"

#define MAX_REPORT_BYTES 4096

struct layout;

/* Begin with a zeroed one. */
struct encoder {
	struct form form;
	uint32_t interest;
	LIST(struct layout) layouts;
};

/* True if it is not the form that it had. */
bool encoder_set_form(struct encoder *encoder, const struct form *form);
void encoder_free(struct encoder *encoder);
/* The record points into the buffer. */
struct record report_encode(struct encoder *encoder, const struct report *report,
			    struct templates *templates, uint8_t buffer[MAX_REPORT_BYTES]);
/* The longest record, or template, that a sequence can yield. */
size_t report_longest(const struct form *form, const struct sequence *sequence,
		      enum section section, size_t snaplen, bool dropped);
