/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Turns selected packets and the catalog into IPFIX records for one output. It decides which
 * options records go to a collector, and in which order; docs/export.md has the reasons.
 *
 * A reporter owns its templates, which last as long as it does. It keeps one rule: before each
 * Packet Report, the last rate that it has sent for the report's domain is that report's rate.
 */
#pragma once

#include "base/clock.h"
#include "names/pod_names.h"
#include "report/export_stats.h"
#include "report/packet.h"

/* A Selector record needs its own Set, and a rate record in a Set of its own on either side. */
#define SELECTOR_OVERHEAD (IPFIX_SET_HEADER_BYTES + 2 * (IPFIX_SET_HEADER_BYTES + 8))

/* What the reports of all outputs are about. The exporter owns it and keeps it up to date. */
struct report_context {
	const struct catalog *catalog;
	const struct pod_names *pods;
	struct report_spec spec;
	uint64_t spec_revision; /* It goes up each time `spec` changes. */
	uint32_t first_domain;
	uint64_t clock_error;
	/* Returns how many of the sequence's selected packets get no report on purpose. */
	uint64_t (*count_unreported)(void *exporter, const struct selection_sequence *seq);
	void *exporter;
};

/* The rate that the collector holds for one Observation Domain. */
struct domain_rate {
	uint32_t domain, interval;
	const struct composite_selector *composite; /* It is only compared, and may be freed. */
};

/* The user sets the first four members, and zeroes the rest. */
struct reporter {
	const struct report_context *context;
	/* Takes records of one domain that have to stay together in one message. */
	void (*add)(void *sink, const struct record *records, size_t count);
	void *sink;
	size_t room; /* for records in a message. The user may change it at any time. */

	struct templates templates;
	struct encoder encoder;
	uint64_t spec_revision, clock_error;
	LIST(struct domain_rate) rates;
	bool is_starting;
};

/* Sends all that a collector has to know before any report. */
void reporter_start(struct reporter *reporter);
/* Sends what has changed since this revision of the catalog, and a new accuracy of the clock. */
void reporter_describe(struct reporter *reporter, uint64_t revision);
/* Sends a Packet Report, and before it the rate if that differs from the last one. */
void reporter_report(struct reporter *reporter, const struct report *report);
/* Sends a sequence's counters, as the catalog has them. */
void reporter_statistics(struct reporter *reporter, const struct selection_sequence *seq);
/* Sends RFC 7011's statistics and reliability records, and each loss under its name. */
void reporter_export_stats(struct reporter *reporter, struct export_stats stats);
/* Frees the templates too, so no record of this reporter may be used afterwards. */
void reporter_free(struct reporter *reporter);
