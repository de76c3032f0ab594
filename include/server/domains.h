/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Collectors keep one sampling rate for each exporter address and Observation Domain, so two
 * instances on one host must not send the same domain to one collector. Each exporter binds an
 * abstract Unix socket for every pair of collector and domain, and so finds out if another has.
 */
#pragma once

#include "report/exporter.h"

struct domain_claim;

/* Begin with a zeroed one. */
struct domain_claims {
	struct domain_claim *items;
	size_t count;
};

/* Claims what the exporter uses now, gives up the rest, and warns once of each that is taken. */
void domain_claims_update(struct domain_claims *claims, const struct exporter *exporter);
void domain_claims_free(struct domain_claims *claims);
