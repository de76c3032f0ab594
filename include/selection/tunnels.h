/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The names of tunnels, and the values of --tunnel-port. */
#pragma once

#include "abi/tunnel.h"

/* Parses KIND=PORT, or several of those joined by commas, and adds them to the ports. */
int tunnel_ports_parse(struct tunnel_ports *ports, const char *text);

/* Returns what a tunnel of this kind calls its identifier, such as "vni". */
const char *tunnel_id_name(enum tunnel_kind kind);
