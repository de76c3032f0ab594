/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * An instance has at most one exporter, which holds a POSIX record lock on the instance's exporter/
 * directory. Other processes use the lock to find the exporter and to stop it. The kernel releases
 * the lock when the exporter dies, so it is never stale.
 *
 * The length of the locked range is the exporter's fingerprint, which tells how it was started.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "config/config.h"
#include "loader/pins.h"

/* The fingerprint of `run` and `export`. A background exporter's is exporter_fingerprint(). */
#define EXPORTER_IN_FOREGROUND 1

struct exporter_lock {
	pid_t pid; /* 0 if it is in another PID namespace */
	uint64_t fingerprint;
};

/*
 * Returns true and fills in `lock` if another process is the exporter. Call this and
 * exporter_lock_take() with the instance locked.
 */
bool exporter_lock_find(struct pins *pins, struct exporter_lock *lock);
/*
 * Marks this process as the exporter until it exits. A second call changes the fingerprint. The
 * record lock is a shared one, so the caller must have checked that there is no other exporter.
 */
int exporter_lock_take(struct pins *pins, uint64_t fingerprint);
/*
 * Sends SIGTERM to the exporter, if there is one, and waits for it to exit. After 15 seconds it
 * sends SIGKILL.
 */
int exporter_lock_stop_holder(struct pins *pins);

/*
 * Returns a checksum of the export options, which is never 0 or EXPORTER_IN_FOREGROUND. `psamp
 * attach` keeps a background exporter that has the same fingerprint, and replaces any other.
 */
uint64_t exporter_fingerprint(const struct config *config);

/* Returns true if another process is the instance's exporter. */
static inline bool exporter_lock_is_held(struct pins *pins)
{
	return exporter_lock_find(pins, &(struct exporter_lock){});
}
