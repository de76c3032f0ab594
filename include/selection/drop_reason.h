/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Translates the kernel's reasons for dropping a packet. Their numbers differ between kernels, so
 * they are read from the running kernel's BTF when they are first needed, and kept until the
 * process ends. A `drop` argument is a value of fields.drop, which holds an enum drop_kind above
 * the kernel's number.
 */
#pragma once

#include <stdint.h>

#include "abi/plan.h"

/*
 * Parses a kind such as `acl`, or one reason such as `no_socket`. A packet matches the text if its
 * fields.drop, masked with *mask, equals *value.
 */
int drop_reason_parse(const char *text, uint64_t *value, uint64_t *mask);
/*
 * Returns a name such as "NO_SOCKET", or such as "UNKNOWN_0x20007" if BTF has none for the reason.
 * The string is valid until the next call into this module.
 */
const char *drop_reason_name(uint32_t drop);
/* Returns the forwardingStatus that a report of this drop carries. */
uint8_t drop_reason_status(uint32_t drop);
/*
 * Takes the results of drop_reason_parse(). Returns the forwardingStatus that exactly those drops
 * have, or 0 if there is none.
 */
uint8_t drop_reason_own_status(uint64_t value, uint64_t mask);
/* Writes the kind of each reason into the plan, for the drop hook. */
void drop_reason_fill_plan(struct plan *plan);
