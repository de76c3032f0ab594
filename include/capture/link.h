/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the packet behind the link header that a capture has. psamp's parser knows only Ethernet,
 * so any other link header is taken off here, and gives the frame its EtherType.
 */
#pragma once

#include "selection/frame.h"

/* Returns true if psamp reads this link type, which may be a DLT_ or a LINKTYPE_ value. */
bool link_type_is_known(int type);

/* Fills in frame->link for a known link type, and moves the frame's start past its header. */
void link_strip_header(int type, bool is_swapped, struct frame *frame);
