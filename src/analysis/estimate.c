// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/estimate.h"

#include <math.h>

#define LARGEST_ESTIMATE 9e18

void estimate_add(struct estimate *estimate, double amount, double squares, double probability)
{
	estimate->sum += amount / probability;
	estimate->variance += squares * (1 - probability) / (probability * probability);
}

double estimate_squares(double amount, double packets)
{
	return amount * amount / fmax(packets, 1);
}

json_t *estimate_number(double value)
{
	return json_integer(llround(fmin(value, LARGEST_ESTIMATE)));
}

json_t *estimate_describe(struct estimate estimate, double seen)
{
	double margin = Z_95 * sqrt(estimate.variance);

	return json_pack("{so so so}", "estimate", estimate_number(estimate.sum), "low",
			 estimate_number(fmax(estimate.sum - margin, fmin(seen, estimate.sum))),
			 "high", estimate_number(estimate.sum + margin));
}
