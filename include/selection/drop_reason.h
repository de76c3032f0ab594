/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Why the kernel drops packets. The reasons' numbers differ between kernels, so BTF tells them. */
#pragma once

#include <stdint.h>

#include "abi/plan.h"

/*
 * A kind like `acl` or a reason like `no_socket`, as a value of fields.drop and the mask of the
 * bits that it tells. Logs why it fails.
 */
int drop_reason_parse(const char *text, uint64_t *value, uint64_t *mask);
/* Like "NO_SOCKET", or "UNKNOWN_0x20007" if BTF has no name for it. It lasts until the next call.
 */
const char *drop_reason_name(uint32_t drop);
uint8_t drop_reason_status(uint32_t drop);
/* Tells the drop hook the kind of each reason. */
void drop_reason_fill_plan(struct plan *plan);
