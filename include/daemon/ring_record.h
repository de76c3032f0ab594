/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Turns a record of the ring buffer into a sample. It reads the records of every ABI_LAYOUT. */
#pragma once

#include <stdint.h>

#include "selection/frame.h"

/* This is room for any record's frame with a VLAN tag put back. */
#define RING_FRAME_BYTES (MAX_RECORD_FRAME + 4)

/* The pointers lead into the record or into `copy`. The sample's time is still TAI. */
struct ring_sample {
	struct sample sample;
	const uint8_t *section;
	const __u64 *numbers;
	struct frame frame;
	uint8_t copy[RING_FRAME_BYTES];
};

void ring_record_read(const void *record, struct ring_sample *read);
