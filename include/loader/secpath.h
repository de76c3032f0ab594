/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The secpath is the kernel's record of the IPsec transforms that a packet has been through. Its
 * place in an sk_buff depends on how the kernel was built.
 */
#pragma once

#include "abi/pinned.h"

/* Reads the offsets from the kernel's BTF. If any is unknown, it leaves `offsets` unchanged. */
void secpath_find_offsets(struct secpath_offsets *offsets);
