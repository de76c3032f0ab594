/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "abi/pinned.h"

void secpath_find_offsets(struct secpath_offsets *offsets);
