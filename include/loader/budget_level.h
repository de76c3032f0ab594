/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Reads and sets the level of a sequence that has a budget. It is in the sequence's counters. */
#pragma once

#include "loader/maps.h"

/* The program that sets a level. It starts zeroed, and serves one counter map. */
struct level_writer {
	struct instance_bpf *object;
};

/* Updates seq->budget_level, if the sequence has a budget and its slot can be read. */
void budget_level_read(const struct maps *maps, struct selection_sequence *seq);
/* Sets the level on every CPU, and in the sequence. It applies from the next packet on. */
int budget_level_write(struct level_writer *writer, const struct maps *maps,
		       struct selection_sequence *seq, uint8_t level);
void level_writer_close(struct level_writer *writer);
