/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Collectors keep one sampling rate for each exporter address and Observation Domain, so two
 * instances on one host must not send the same domain to one collector. To detect this, each
 * exporter binds an abstract Unix socket for every pair of collector and domain. If the name is in
 * use, another exporter has the same pair.
 */
#pragma once

#include "export/exporter.h"

struct domain_lock;

/* A zeroed structure holds no locks. */
struct domain_locks {
	struct domain_lock *items;
	size_t count;
};

/*
 * Locks each pair that the exporter uses now, and releases the others. It warns once about each
 * pair that another exporter has locked.
 */
void domain_locks_update(struct domain_locks *locks, const struct exporter *exporter);
void domain_locks_free(struct domain_locks *locks);
