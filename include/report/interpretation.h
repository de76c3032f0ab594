/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The options records: RFC 5476's four Report Interpretations, the books, rates and names. */
#pragma once

#include "ipfix/record.h"
#include "report/export_stats.h"
#include "selection/catalog.h"

void interpret_sequence(struct record_builder *builder, const struct selection_sequence *seq);
/* The selectorName is cut, and then ends in "...", if the record would be longer than `room`. */
void interpret_selector(struct record_builder *builder, const struct selector *selector,
			size_t room);
void interpret_statistics(struct record_builder *builder, const struct selection_sequence *seq);
/* Tells how many of the packets that the statistics count as selected get no report on purpose. */
void interpret_unreported(struct record_builder *builder, const struct selection_sequence *seq,
			  uint64_t packets);
/* For one of the four observationTime elements. */
void interpret_time_accuracy(struct record_builder *builder, uint16_t element,
			     uint64_t clock_error_ns);
void interpret_counter_accuracy(struct record_builder *builder);

void interpret_export_totals(struct record_builder *builder, const struct export_stats *stats);
void interpret_metering_reliability(struct record_builder *builder,
				    const struct export_stats *stats);
void interpret_exporting_reliability(struct record_builder *builder,
				     const struct export_stats *stats);
void interpret_loss(struct record_builder *builder, const struct export_stats *stats,
		    enum loss loss);
void interpret_rate(struct record_builder *builder, uint32_t domain, uint32_t interval);
/* The pod may be NULL. */
void interpret_interface(struct record_builder *builder, const struct selection_sequence *seq,
			 const char *pod);
