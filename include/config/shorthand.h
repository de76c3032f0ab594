/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * --filter and --write are short for other options. Once they are replaced by those, nothing else
 * has to know them, and `psamp check` prints what they stand for.
 */
#pragma once

#include "config/config.h"

/* Puts each group's filter before its sequences. Call it before the defaults are filled in. */
int shorthand_expand_filters(struct config *config);

/*
 * Sets how much of each packet the records hold for a capture file. An exporter's capture needs
 * that too when the instance's own configuration names none.
 */
int shorthand_provide_for_capture(struct config *config);

/* Turns --write into an export, and sets how much of each packet a capture file gets. */
int shorthand_expand_write(struct config *config);
