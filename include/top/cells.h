/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Writes the figures of `psamp top` briefly, for both the live table and the one at the end. */
#pragma once

#include "analysis/estimate.h"

#define CELL_SIZE 16

/* Each of these returns `text`. This one gives three digits and an SI prefix, such as "1.25 M". */
const char *cell_amount(double amount, char text[CELL_SIZE]);
/* Gives half the 95% interval as a share of the estimate, such as "+-2.5%", or else "exact". */
const char *cell_margin(struct estimate estimate, char text[CELL_SIZE]);
const char *cell_share(double part, double whole, char text[CELL_SIZE]);
