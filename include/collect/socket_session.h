/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Manages the sessions of a listening socket, which listener.c and secure.c share. A listener owns
 * its sessions, and has at most one for each remote address and port. A session owns its SSL object
 * and its connected socket, if it has them.
 */
#pragma once

#include "collect/session.h"
#include "transport/address.h"

struct listener {
	struct collector *collector;
	enum scheme scheme;
	int fd;
	struct watch watch;
	struct timer timer;
	/* The items are of type struct socket_session. */
	struct hashmap sessions;
	SSL_CTX *tls;
	/* For DTLS, this answers new clients with a cookie, without keeping state about them. */
	SSL *cookie_ssl;
	/* This counts the handshakes that were begun in the current second. */
	unsigned int handshakes;
};

struct socket_session {
	struct session session;
	struct listener *listener;
	union address address;
	/* This is -1 for UDP and DTLS, which use the listener's socket. */
	int fd;
	struct watch watch;
	SSL *ssl;
	uint64_t began;
	/* A well-formed message has arrived. This is set only for plain UDP. */
	bool served;
};

/*
 * Adds a session for this remote address, and returns it. Returns NULL if there are too many
 * sessions, or too many handshakes in this second.
 */
struct socket_session *socket_session_add(struct listener *listener, const union address *address);
/* Returns the session of this remote address, or NULL. */
struct socket_session *socket_session_find(const struct listener *listener,
					   const union address *address);
/* Removes the session from its listener, and then closes and frees it. */
void socket_session_end(struct socket_session *remote);

/*
 * Closes and frees the session without removing it from its listener's hash map. It always returns
 * true, for the convenience of hashmap_remove_if() callbacks.
 */
bool socket_session_free(struct socket_session *remote);
