/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Why the kernel drops packets. The reasons' numbers differ between kernels, so BTF tells them. */
#pragma once

#include <stdint.h>

#include "abi.h"

/*
 * A kind like `acl` or a reason like `no_socket`, as a value of fields.drop and the mask of the
 * bits that it tells. Logs why it fails.
 */
int reason_parse(const char *text, uint64_t *value, uint64_t *mask);
/* Like "NO_SOCKET", or "" if the kernel has no name for it. */
const char *reason_name(uint32_t drop);
uint8_t reason_forwarding_status(uint32_t drop);
void reason_fill_kinds(__u8 kinds[MAX_DROP_REASONS]);
