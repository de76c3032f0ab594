/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The host's own addresses, copied from the `local` routing table for the programs' route look-ups.
 */
#pragma once

#include "loader/maps.h"

int local_copy(const struct maps *maps);

/* A socket that is readable when they have changed, or a negative errno. */
int local_watch(void);
