/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Builds psamp's options records: the four Report Interpretations of RFC 5476, the exporter's
 * statistics of RFC 7011, sampling rates and interface names. Each function starts a new record in
 * the caller's builder, and sends nothing. docs/export.md lists the fields of each record.
 */
#pragma once

#include "ipfix/record.h"
#include "report/export_stats.h"
#include "selection/catalog.h"

/* Builds the record that gives a Selection Sequence's Observation Point and Selectors. */
void interpret_sequence(struct record_builder *builder, const struct selection_sequence *seq);
/*
 * Builds the record that gives a Selector's algorithm, parameters and name. If the record would be
 * longer than `room` bytes, selectorName is truncated and ends in "...".
 */
void interpret_selector(struct record_builder *builder, const struct selector *selector,
			size_t room);
/* Builds the record of the packets that a sequence has observed and each stage has selected. */
void interpret_statistics(struct record_builder *builder, const struct selection_sequence *seq);
/*
 * Builds the record that says how many of a sequence's selected packets are deliberately not
 * reported.
 */
void interpret_unreported(struct record_builder *builder, const struct selection_sequence *seq,
			  uint64_t packets);
/* Builds the Accuracy record for `element`, which is one of the four observationTime elements. */
void interpret_time_accuracy(struct record_builder *builder, uint16_t element,
			     uint64_t clock_error_ns);
/* Builds an Accuracy record that says that the count of observed packets is exact. */
void interpret_counter_accuracy(struct record_builder *builder);

/* These three build the statistics and reliability records of RFC 7011, sections 4.1 to 4.3. */
void interpret_export_totals(struct record_builder *builder, const struct export_stats *stats);
void interpret_metering_reliability(struct record_builder *builder,
				    const struct export_stats *stats);
void interpret_exporting_reliability(struct record_builder *builder,
				     const struct export_stats *stats);
/* Builds a record with the count and the name of one kind of loss. */
void interpret_loss(struct record_builder *builder, const struct export_stats *stats,
		    enum loss loss);
/* Builds the record that says that an Observation Domain samples 1 packet in `interval`. */
void interpret_rate(struct record_builder *builder, uint32_t domain, uint32_t interval);
/* Builds the record that names a sequence's interface, and its pod unless `pod` is NULL. */
void interpret_interface(struct record_builder *builder, const struct selection_sequence *seq,
			 const char *pod);
