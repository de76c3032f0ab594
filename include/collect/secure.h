/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "collect/socket_session.h"

void secure_prepare(struct listener *listener);
/* Goes on with the handshake, and reads what has come. False if the session is over. */
bool secure_read(struct socket_session *remote);
void secure_take_datagram(struct listener *listener, const union address *from,
			  const uint8_t *bytes, size_t length);
/* False if its handshake has taken too long. */
bool secure_tick(struct socket_session *remote, uint64_t now);
