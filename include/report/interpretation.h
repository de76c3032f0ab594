/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The options records: RFC 5476's four Report Interpretations, the books, rates and names. */
#pragma once

#include "ipfix/record.h"
#include "report/books.h"
#include "selection/catalog.h"

void interpret_sequence(struct draft *draft, const struct use *use);
/* The selectorName is cut, and then ends in "...", if the record would be longer than `room`. */
void interpret_selector(struct draft *draft, const struct selector *selector, size_t room);
void interpret_statistics(struct draft *draft, const struct use *use);
/* Tells how many of the packets that the statistics count as selected get no report on purpose. */
void interpret_unreported(struct draft *draft, const struct use *use, uint64_t packets);
/* For one of the four observationTime elements. */
void interpret_time_accuracy(struct draft *draft, uint16_t element, uint64_t clock_error_ns);
void interpret_counter_accuracy(struct draft *draft);

void interpret_export_totals(struct draft *draft, const struct books *books);
void interpret_metering_reliability(struct draft *draft, const struct books *books);
void interpret_exporting_reliability(struct draft *draft, const struct books *books);
void interpret_loss(struct draft *draft, const struct books *books, enum loss loss);
void interpret_rate(struct draft *draft, uint32_t domain, uint32_t interval);
/* The pod may be NULL. */
void interpret_interface(struct draft *draft, const struct use *use, const char *pod);
