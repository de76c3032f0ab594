/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "config/config.h"
#include "loader/pins.h"

/* An exporter's fingerprint tells how it was started. In the background it is any other number. */
#define EXPORTER_IN_FOREGROUND 1

struct exporter_lock {
	pid_t pid; /* 0 if it is in another PID namespace */
	uint64_t fingerprint;
};

/* Call these two with the directory locked. The claim lasts until the process ends. */
bool exporter_lock_find(struct pins *pins, struct exporter_lock *lock);
int exporter_lock_take(struct pins *pins, uint64_t fingerprint);
/* Asks the exporter to stop and waits for it, and kills it if it hangs. */
int exporter_lock_stop_holder(struct pins *pins);

/* Tells the ways in which background exporters were started apart. */
uint64_t exporter_fingerprint(const struct config *config);

static inline bool exporter_lock_is_held(struct pins *pins)
{
	return exporter_lock_find(pins, &(struct exporter_lock){});
}
