/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * One non-blocking socket to a collector: how it connects, sends and reads with UDP, TCP, SCTP, TLS
 * or DTLS. A connection owns its socket and its TLS state. network.c decides when to open and close
 * connections, and has to close one whose `failure` is set.
 */
#pragma once

#include "transport/address.h"
#include "transport/transport.h"
#include "transport/udp.h"

struct connection {
	struct transport *transport;
	int fd;
	struct udp_load load;
	SSL *ssl;
	union address peer;
	size_t written; /* the bytes of the first pending message that a stream has already sent */
	int refusal; /* the errno of an ICMP error that has arrived, or 0; the caller clears it */
	bool has_route; /* If this is false, the attempt failed locally and sent no packet. */
	/* At the last connection_has_moved(), the route had another source address. */
	bool source_differed;
	double densest; /* the highest number of reports per byte in any SCTP message so far */
	char failure[PROBLEM_SIZE]; /* why the connection is unusable, or empty */
};

/*
 * connection_begin() opens a socket and starts to connect it, and connection_establish() continues
 * the connect or the TLS handshake. Both return the epoll events to wait for before the next call
 * of connection_establish(). They return 0 when the connection is established or has failed, and
 * `failure` tells which.
 */
uint32_t connection_begin(struct connection *connection, const union address *peer);
uint32_t connection_establish(struct connection *connection);

/*
 * Reads what has arrived on the socket. A collector sends no IPFIX, but this is how we learn of a
 * closed connection, ICMP errors, TLS alerts and SCTP notifications.
 */
void connection_read(struct connection *connection);
/* Sends messages, and returns what send() in struct transport_ops returns. */
int connection_send(struct connection *connection, const struct message *messages, size_t count);
/* Returns the size limit for messages, given --message-size and, for datagrams, the path MTU. */
size_t connection_message_size(const struct connection *connection);
/*
 * Returns true if this host no longer has the socket's source address. For datagrams, it also
 * returns true if the route to the peer has gone, or now has another source address.
 */
bool connection_has_moved(struct connection *connection);
/* Returns the bytes of kernel memory that hold data which the peer has not acknowledged. */
uint32_t connection_queued_bytes(const struct connection *connection);
void connection_close(struct connection *connection);

/* Marks the connection as failed. If it has failed already, the first reason is kept. */
void connection_fail(struct connection *connection, const char *problem);
