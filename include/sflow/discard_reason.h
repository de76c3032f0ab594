/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Translates the kernel's reasons for a drop into those of sFlow's dropped-packet notifications. */
#pragma once

#include <stdint.h>

/* `drop` is a value of fields.drop. A reason that sFlow has no match for gives its `unknown`. */
uint32_t sflow_discard_reason(uint32_t drop);
