/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Sends messages as datagrams on a connected UDP socket. Because it is connected, the kernel tells
 * it the path's MTU and the ICMP errors that come back. The caller owns the socket.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "transport/message.h"

/* What was found in the socket's error queue. The functions set these and never clear them. */
struct udp_errors {
	int refusal; /* the errno of an ICMP error that says the collector cannot be reached */
	bool mtu_changed;
};

/* How many datagrams a socket has sent lately. It starts zeroed. */
struct udp_load {
	uint64_t since; /* a monotonic time */
	size_t datagrams;
	bool is_high;
};

/* Returns the largest UDP payload whose IP packet fits both the path MTU and `packet_limit`. */
size_t udp_room(int fd, bool ipv6, int packet_limit);
/*
 * Sends messages whose data is contiguous in memory. Under a high load, those of equal length go to
 * the kernel as one GSO packet. Returns how many were sent, or a negative errno for the first one.
 */
int udp_send(int fd, const struct message *messages, size_t count, struct udp_load *load,
	     struct udp_errors *errors);
/* Reads all of the socket's error queue into `errors`. */
void udp_read_errors(int fd, struct udp_errors *errors);
