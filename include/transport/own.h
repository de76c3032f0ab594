/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What tells the packets of one of the exporter's sockets from all others. */
#pragma once

#include <stdint.h>
#include <sys/socket.h>

#include "abi/fields.h"

/* Outwards, inwards, and by cookie. All are zero for what is not a socket. */
struct own_socket {
	struct flow flows[3];
};

/* The socket must be bound. */
struct own_socket own_socket_of(int fd, const struct sockaddr *peer);
