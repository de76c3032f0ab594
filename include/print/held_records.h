/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Holds records back from a printer while the names that they need may be about to arrive. The API
 * server tells of a new pod only after its first packets. The records stay in their order.
 */
#pragma once

#include "print/print.h"

/* The caller sets `printer`, and zeroes the rest. The origins must outlive it. */
struct held_records {
	struct printer *printer;
	struct held_record *first, *last;
	size_t bytes;
	uint32_t latest_export_time;
};

/* Prints the record, now or later. */
void held_records_add(struct held_records *held, const struct origin *origin,
		      const struct record *record);
/* Prints the records that need not wait any longer, or with `all` every one. */
void held_records_release(struct held_records *held, bool all);
