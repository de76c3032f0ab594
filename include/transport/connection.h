/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* One socket to a collector, and how each protocol sends on it. network.c makes and ends them. */
#pragma once

#include "transport/address.h"
#include "transport/transport.h"

struct connection {
	struct transport *transport;
	int fd;
	SSL *ssl;
	union address peer;
	size_t written; /* of the first message, on a stream */
	int refusal; /* the errno of an ICMP error that has come; the user clears it */
	bool has_route; /* Otherwise it has failed before it sent anything. */
	bool source_differed; /* at the last connection_has_moved() */
	double densest; /* of the SCTP messages that were sent, in reports a byte */
	char failure[PROBLEM_SIZE]; /* set once it is of no more use */
};

/* These give the epoll events to wait for before the next step, or 0. Any may set `failure`. */
uint32_t connection_begin(struct connection *connection, const union address *peer);
uint32_t connection_establish(struct connection *connection);

/* A collector sends no IPFIX, but it may hang up, and TLS and SCTP have things to say. */
void connection_read(struct connection *connection);
int connection_send(struct connection *connection, const struct message *messages, size_t count);
size_t connection_message_size(const struct connection *connection);
/* Returns true if this host has lost the socket's address, or would now send datagrams from
 * another. */
bool connection_has_moved(struct connection *connection);
/* Returns the memory that the kernel holds of what the other end has not acknowledged. */
uint32_t connection_queued_bytes(const struct connection *connection);
void connection_close(struct connection *connection);

/* For connection.c: */
void connection_fail(struct connection *connection, const char *problem);
