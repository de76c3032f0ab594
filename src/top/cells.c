// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "top/cells.h"

#include <math.h>
#include <stdio.h>

const char *cell_amount(double amount, char text[CELL_SIZE])
{
	const char *prefix = " kMGTPE";

	for (; amount >= 999.5 && prefix[1]; prefix++)
		amount /= 1000;
	snprintf(text, CELL_SIZE, "%.*f %c", amount < 9.995 ? 2 : amount < 99.95, amount, *prefix);
	return text;
}

const char *cell_margin(struct estimate estimate, char text[CELL_SIZE])
{
	double percent = estimate.sum > 0 ? 100 * Z_95 * sqrt(estimate.variance) / estimate.sum : 0;

	if (percent > 0)
		snprintf(text, CELL_SIZE, "+-%.*f%%", percent < 9.95, fmax(percent, 0.1));
	else
		snprintf(text, CELL_SIZE, "exact");
	return text;
}

const char *cell_share(double part, double whole, char text[CELL_SIZE])
{
	if (whole > 0)
		snprintf(text, CELL_SIZE, "%.1f%%", 100 * part / whole);
	else
		snprintf(text, CELL_SIZE, "-");
	return text;
}
