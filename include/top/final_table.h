/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Prints the one table with which `psamp top` ends if it has no live one. */
#pragma once

#include "analysis/ranking.h"
#include "config/config.h"

/* The rates are over this many seconds. If that is 0, they are unknown. */
void final_table_print(const struct ranking *ranking, double seconds, enum print_format format);
