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
 * Sets --write-snaplen, unless it is given, so that the kernel copies enough of each packet for a
 * capture file. `attach` also calls this when an exporter that is running already writes one.
 */
int shorthand_provide_for_capture(struct config *config);

/* Turns --write into an export, and sets how much of each packet a capture file gets. */
int shorthand_expand_write(struct config *config);
