/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Implements the server side of TLS and DTLS for a listener. All DTLS sessions share the listener's
 * socket, and a DTLS client gets a session only after it has returned a valid cookie.
 */
#pragma once

#include "collect/socket_session.h"

/* Sets up the listener's TLS context, including the callbacks for DTLS cookies. */
void secure_prepare(struct listener *listener);
/*
 * Continues the handshake, and decodes the data that has arrived. Returns false if the session is
 * over, in which case the caller has to end it.
 */
bool secure_read(struct socket_session *remote);
/*
 * Passes a datagram to its sender's DTLS session, or to the cookie exchange if the sender has none.
 * It may add or end a session.
 */
void secure_take_datagram(struct listener *listener, const union address *from,
			  const uint8_t *bytes, size_t length);
/*
 * Retransmits DTLS handshake messages that are due. Returns false if the session's TLS or DTLS
 * handshake has timed out.
 */
bool secure_tick(struct socket_session *remote, uint64_t now);
