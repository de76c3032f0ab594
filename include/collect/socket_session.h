/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "collect/session.h"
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

/* For the transports. NULL if there is no room. */
struct socket_session *socket_session_add(struct listener *listener, const union address *address);
struct socket_session *socket_session_find(const struct listener *listener,
					   const union address *address);
void socket_session_end(struct socket_session *remote);

bool socket_session_free(struct socket_session *remote);
