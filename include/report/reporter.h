/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Which options records go to a collector, and in which order: docs/export.md has the reasons. */
#pragma once

#include "export/exporter.h"

/* To whom a record goes: one output, or with `only` NULL all of them. */
struct audience {
	struct exporter *exporter;
	struct output *only;
};

/* The Set of a Selector record, and a rate record in its own Set on either side. */
#define SELECTOR_OVERHEAD (IPFIX_SET_HEADER_BYTES + 2 * (IPFIX_SET_HEADER_BYTES + 8))

/* The interpretations of the uses that have changed after this revision of the catalog. */
void lesson_teach(struct audience audience, uint64_t revision);
void lesson_statistics(struct audience audience, const struct selection_sequence *seq);
void lesson_accuracy(struct audience audience, uint32_t domain);
/* RFC 7011's statistics and reliability records, and each loss by name. */
void lesson_books(struct exporter *exporter, struct output *output);
/* Returns the N of the use's sequence, after making sure that collectors hold it for its domain. */
uint32_t lesson_ensure_rate(struct exporter *exporter, const struct selection_sequence *seq);
