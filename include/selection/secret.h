/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Keeps a hash's initialiser out of messages, even if it was mistyped or put in the wrong place. */
#pragma once

#include "selection/token.h"

/* Gives log_hide() each part of these words that may be an initialiser. */
void secret_hide(const struct tokens *tokens);
