/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The steps of a change that affect no packet and can be undone. See change.h. */
#pragma once

#include "instance/change.h"

/*
 * Loads the programs, marks the manifest as unfinished, attaches the new hooks disabled, and builds
 * the next catalog (steps 2 and 3). If it fails, the caller must call change_undo().
 */
int change_prepare(struct change *change);
/*
 * Detaches the new hooks, and restores the manifest's `unfinished` to `was_unfinished`. If the
 * instance has never had settings, it removes all the pins.
 */
void change_undo(struct change *change, bool was_unfinished);
