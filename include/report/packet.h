/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Packet Reports. Packets of one shape share a layout, which yields both template and record. */
#pragma once

#include "ipfix/record.h"
#include "report/report_spec.h"

#define MAX_REPORT_BYTES 4096

struct report_template;

/* Begin with a zeroed one. */
struct encoder {
	struct report_spec spec;
	uint32_t has_bits;
	LIST(struct report_template) known_templates;
};

void encoder_set_spec(struct encoder *encoder, const struct report_spec *spec);
void encoder_free(struct encoder *encoder);
/* The record points into the buffer. */
struct record report_encode(struct encoder *encoder, const struct report *report,
			    struct templates *templates, uint8_t buffer[MAX_REPORT_BYTES]);
/* The longest record, or template, that a sequence can yield. */
size_t report_longest(const struct report_spec *spec, const struct composite_selector *composite,
		      enum section section, size_t snaplen, bool dropped);
