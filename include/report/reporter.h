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

/*
 * The bytes that a message needs in addition to a Selector record: the header of its Set, and a
 * rate record in a Set of its own both before and after it.
 */
#define SELECTOR_OVERHEAD (IPFIX_SET_HEADER_BYTES + 2 * (IPFIX_SET_HEADER_BYTES + 8))

/* The state that the reporters of all outputs read. The exporter owns and updates it. */
struct report_context {
	const struct catalog *catalog;
	const struct pod_names *pods;
	struct report_spec spec;
	uint64_t spec_revision; /* It goes up each time `spec` changes. */
	uint32_t first_domain, snaplen, write_snaplen;
	/*
	 * The sequences' interfaces are those of this network namespace, so their counters can be
	 * read.
	 */
	bool has_interfaces;
	uint64_t clock_error;
	/* Returns how many of the sequence's selected packets get no report on purpose. */
	uint64_t (*count_unreported)(void *exporter, const struct selection_sequence *seq);
	void *exporter;
	/* Returns the LINKTYPE_ value of an interface's packets, or -1 if that is not known yet. */
	int (*link_type_of)(void *link_context, uint32_t ifindex);
	void *link_context;
};

/* The sampling rate that was last sent for one Observation Domain. */
struct domain_rate {
	uint32_t domain, interval;
	/*
	 * The Composite Selector of the domain's last report. It may have been freed, so this
	 * pointer is only compared and never dereferenced.
	 */
	const struct composite_selector *composite;
	uint8_t budget_level; /* of that report */
};

/* The caller sets the first four members, and zeroes the rest. */
struct reporter {
	const struct report_context *context;
	/* Takes records of one domain that have to stay together in one message. */
	void (*add)(void *sink, const struct record *records, size_t count);
	void *sink;
	/* The bytes that a message has for records. The caller may change it at any time. */
	size_t room;

	struct templates templates;
	struct encoder encoder;
	uint64_t spec_revision, clock_error;
	LIST(struct domain_rate) rates;
	bool is_starting;
};

/* Sends all the options records that a collector needs before the first report of a session. */
void reporter_start(struct reporter *reporter);
/*
 * Sends the options records of the sequences that have changed since this revision of the catalog.
 * If the clock's error has changed, it also sends new Accuracy records.
 */
void reporter_describe(struct reporter *reporter, uint64_t revision);
/* Sends a Packet Report, preceded by a rate record if its domain's last rate was different. */
void reporter_report(struct reporter *reporter, const struct report *report);
/* Sends a sequence's counters, as the catalog has them. */
void reporter_statistics(struct reporter *reporter, const struct selection_sequence *seq);
/* Sends RFC 7011's statistics and reliability records, and each loss under its name. */
void reporter_export_stats(struct reporter *reporter, struct export_stats stats);
/* Frees the templates too, so no record of this reporter may be used afterwards. */
void reporter_free(struct reporter *reporter);
