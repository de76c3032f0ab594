/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Collectors keep one sampling rate for each exporter address and Observation Domain, so two
 * instances on one host must not send the same domain to one collector. Each exporter binds an
 * abstract Unix socket for every pair of collector and domain, and so finds out if another has.
 */
#pragma once

#include "export/exporter.h"

struct domain_lock;

/* Begin with a zeroed one. */
struct domain_locks {
	struct domain_lock *items;
	size_t count;
};

/* Claims what the exporter uses now, gives up the rest, and warns once of each that is taken. */
void domain_locks_update(struct domain_locks *locks, const struct exporter *exporter);
void domain_locks_free(struct domain_locks *locks);
