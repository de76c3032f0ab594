/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The transport to a collector over UDP, TCP, SCTP, TLS or DTLS. It resolves the name, connects,
 * and reconnects after a failure. Other folders reach it through open.h.
 */
#pragma once

#include "transport/transport.h"

/* Allocates a network transport. The caller fills in its URL and settings. */
struct transport *network_new(void);
