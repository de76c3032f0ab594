/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The exporter's books, in a pinned map where `status` reads them. They outlast the exporter, so
 * the next one knows which of the kernel's losses are still to be told.
 */
#pragma once

#include "kernel/pins.h"
#include "report/exporter.h"

#define LEDGER_EVENTS 8

struct ledger_entry {
	char url[256], problem[PROBLEM_SIZE];
	uint32_t open;
	uint32_t room; /* for records in a message */
	struct books books;
};

struct ledger {
	__u64 entered[LEDGER_EVENTS]; /* the instance's events that are in some exporter's books */
	uint32_t count;
	uint16_t metrics_port, common_sets;
	struct ledger_entry entries[MAX_EXPORTS];
};

_Static_assert(sizeof(struct ledger) == 10568 && EVENT_KINDS <= LEDGER_EVENTS,
	       "this layout is pinned");

/* Maps the instance's ledger, which it makes if need be. Logs why it fails. */
int ledger_open(struct ledger **ledger, const struct pins *pins);
void ledger_close(struct ledger *ledger);
/* Enters the instance's events, as they are now, in the books of each output. */
void ledger_enter(struct ledger *ledger, struct exporter *exporter, const __u64 *events);
void ledger_publish(struct ledger *ledger, const struct exporter *exporter);

/* A copy, which is empty if no exporter has ever run. */
void ledger_read(struct ledger *ledger, const struct pins *pins);
