/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Prints a Packet Report or a flow record as one line of text. */
#pragma once

#include <stdio.h>

#include "decode/interpretations.h"
#include "selection/frame.h"

/*
 * Prints a report as one line on stdout, with the interface's name from `interpretations`. `origin`
 * must not be NULL, but its name is printed only if `with_origin` is set. `tunnel` is the
 * packet's tunnel if the caller knows it, or else NULL.
 */
void print_text(const struct interpretations *interpretations, bool with_origin,
		const struct origin *origin, const struct record *report,
		const struct tunnel_fields *tunnel);
