/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Runs a filter on a captured packet whose link type is not Ethernet. tcpdump compiles an
 * expression for the file's link type, and counts that link's header in offsets and lengths. To
 * select the same packets, this has libpcap do both.
 */
#pragma once

#include "selection/frame.h"

/*
 * Returns 1 if the expression selects the frame, and 0 if it does not. It returns -1 if libpcap
 * cannot compile the expression for the frame's link type, and says why the first time.
 */
int link_filter_run(const char *expression, const struct frame *frame);

/* Frees the compiled programs. They are found by the addresses of their expressions. */
void link_filter_forget(void);
