/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Prints the one table with which `psamp top` ends if it has no live one. */
#pragma once

#include "analysis/ranking.h"
#include "config/config.h"

/* If the result covers no time, the rates are unknown. */
void final_table_print(const struct ranking_result *result, enum print_format format);
