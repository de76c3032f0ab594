/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Keeps a hash's secret initialiser out of log messages, even if the user has mistyped its key or
 * put it in the wrong place.
 */
#pragma once

#include "selection/token.h"

/*
 * Passes to log_hide() each part of the words that may be an initialiser. The caller ends the
 * hiding with log_reveal().
 */
void secret_hide(const struct tokens *tokens);
