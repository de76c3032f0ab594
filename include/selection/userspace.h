/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The kernel's parser and selectors, compiled for the host. A process runs one plan at a time. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "abi/plan.h"
#include "selection/as_table.h"

struct frame {
	const uint8_t *data;
	size_t captured, length; /* A capture may hold less than was on the wire. */
	uint64_t time_ns;
	bool has_ethernet;
	uint16_t ethertype; /* of a frame without an Ethernet header */
	bool cut_short; /* set if selection wanted bytes that were not captured */
};

/* Receives a selected packet. Returning false leaves out the sequences that follow. */
typedef bool sample_fn(void *context, const struct sample *sample, const uint8_t *section);

/* The table may be NULL, and has to last. */
void userspace_start(const struct plan *plan, const struct as_table *table);
/* There is one struct counters for each sequence of the plan. */
void userspace_observe(struct frame *frame, struct counters *counters, sample_fn *selected,
		       void *context);
void userspace_parse(struct frame *frame, struct fields *fields);
/* Returns the EtherType of the IP packet that an MPLS payload is, or 0 if it is none. */
uint16_t userspace_guess_ethertype(struct frame *frame);
