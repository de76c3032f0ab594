/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Encodes Packet Reports as IPFIX records. The fields of a report depend on its packet, so the
 * encoder caches a list of elements for each struct template_key that it meets. Both the template
 * and the record are made from that list, so they cannot disagree. The caller owns the templates.
 */
#pragma once

#include "ipfix/record.h"
#include "report/report_spec.h"

#define MAX_REPORT_BYTES (MAX_SNAPLEN + 4096)

struct report_template;

/* The caller zeroes an encoder, and calls encoder_set_spec() before the first report. */
struct encoder {
	struct report_spec spec;
	uint32_t has_bits, details;
	LIST(struct report_template) known_templates;
};

/* Copies the specification of the reports' fields, and empties the encoder's cache. */
void encoder_set_spec(struct encoder *encoder, const struct report_spec *spec);
void encoder_free(struct encoder *encoder);
/*
 * Encodes the report into `buffer`, and makes `record` point into it. The record's template
 * is added to `templates` if it is new.
 */
void report_encode(struct encoder *encoder, const struct report *report,
		   struct templates *templates, uint8_t buffer[MAX_REPORT_BYTES],
		   struct record *record);
/*
 * Returns the length in bytes of the longest report or template record that a Composite Selector
 * can produce. `dropped` is true if it runs on the drop hook.
 */
size_t report_longest(const struct report_spec *spec, const struct composite_selector *composite,
		      enum section section, size_t snaplen, bool dropped);
