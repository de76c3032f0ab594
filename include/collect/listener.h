/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Sources that wait for exporters: a socket for each address of each URL, on the event loop. */
#pragma once

#include "collect/collector.h"
#include "transport/address.h"

struct listener {
	struct collector *collector;
	enum scheme scheme;
	int fd;
	struct watch watch;
	struct timer timer;
	struct hashmap sessions; /* of struct socket_session */
	SSL_CTX *tls;
	SSL *cookie_ssl; /* DTLS: answers strangers with a cookie, and keeps nothing about them */
	unsigned int handshakes; /* handshakes begun in this second */
};

struct socket_session {
	struct session session;
	struct listener *listener;
	union address address;
	int fd; /* -1 for a datagram's */
	struct watch watch;
	SSL *ssl;
	uint64_t began;
	bool served; /* A good message has come from it. */
};

struct listeners {
	struct listener **items;
	size_t count;
};

/* For the URLs among the configuration's sources. On failure too, they have to be closed. */
int listeners_open(struct listeners *listeners, struct collector *collector);
/* Says "ready", and serves until the collector is done or a signal comes. */
void listeners_serve(struct listeners *listeners, struct collector *collector);
void listeners_close(struct listeners *listeners);

/* For the transports. NULL if there is no room. */
struct socket_session *socket_session_add(struct listener *listener, const union address *address);
struct socket_session *socket_session_find(const struct listener *listener,
					   const union address *address);
void socket_session_end(struct socket_session *remote);

void secure_prepare(struct listener *listener);
/* Goes on with the handshake, and reads what has come. False if the session is over. */
bool secure_read(struct socket_session *remote);
void secure_take_datagram(struct listener *listener, const union address *from,
			  const uint8_t *bytes, size_t length);
/* False if its handshake has taken too long. */
bool secure_tick(struct socket_session *remote, uint64_t now);
