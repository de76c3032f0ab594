/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Sends messages as datagrams on a connected UDP socket. Because it is connected, the kernel tells
 * it the path's MTU and the ICMP errors that come back. The caller owns the socket.
 */
#pragma once

#include <stdbool.h>

#include "transport/message.h"

/* What the socket's error queue has said. The functions only ever set these. */
struct udp_errors {
	int refusal; /* the errno of an ICMP error that says the collector cannot be reached */
	bool mtu_changed;
};

/* Returns the size of the largest datagram that fits both the path and a packet of this size. */
size_t udp_room(int fd, bool ipv6, int packet_limit);
/* Returns how many of the messages were sent, or a negative errno for the first one. */
int udp_send(int fd, const struct message *messages, size_t count, struct udp_errors *errors);
/* Empties the socket's error queue. */
void udp_read_errors(int fd, struct udp_errors *errors);
