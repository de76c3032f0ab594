/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Describes a socket of the exporter in the form that the BPF programs use to recognise psamp's own
 * export traffic.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "abi/fields.h"

/*
 * flows[0] has the addresses and ports of outgoing packets, and flows[1] those of incoming ones.
 * flows[2] has only the socket's cookie, in source[0]. All are zero if the transport has no socket.
 */
struct own_socket {
	struct flow flows[3];
	bool is_ipv6;
};

/* Returns the description of a socket that sends to `peer`. The socket must be bound. */
struct own_socket own_socket_of(int fd, const struct sockaddr *peer);
