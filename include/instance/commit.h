/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "instance/change.h"

int change_commit(struct change *change);
int change_finish(struct change *change);
