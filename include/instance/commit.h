/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The steps of a change that affect packets and cannot be undone. If either function fails, the
 * pinned manifest stays unfinished. See change.h.
 */
#pragma once

#include "instance/change.h"

/* Publishes the new catalog, and switches the hooks to the new programs (steps 4 to 6). */
int change_commit(struct change *change);
/* Collects the old programs' final counts, and marks the manifest as finished (steps 7 to 9). */
int change_finish(struct change *change);
