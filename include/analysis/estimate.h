/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Horvitz-Thompson estimate and its variance. A report that was selected with the probability p
 * stands for 1/p such packets. docs/collect.md has the formulas.
 */
#pragma once

#include <jansson.h>

#define Z_95 1.959964

struct estimate {
	double sum, variance;
};

/* Adds reports of one probability. `squares` is the sum of the squares of their amounts. */
void estimate_add(struct estimate *estimate, double amount, double squares, double probability);
/*
 * Returns the `squares` of one record. The packets of a flow record are assumed to have been
 * selected independently, and to be all of the same size.
 */
double estimate_squares(double amount, double packets);
/*
 * Returns the estimate with its 95% confidence interval. The interval does not go below `seen`, the
 * amount that was actually reported.
 */
json_t *estimate_describe(struct estimate estimate, double seen);
/* Rounds the value, and caps it at what JSON's integers hold. */
json_t *estimate_number(double value);
