/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "instance/change.h"

/* If this fails, change_undo() takes back what it did. */
int change_prepare(struct change *change);
void change_undo(struct change *change, bool was_unfinished);
