// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/socket_session.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/inet.h"

#define HANDSHAKES_A_SECOND 500

/* The key's `transport` holds the IPv6 scope id, to tell equal link-local addresses apart. */
static struct flow key_of(const union address *address)
{
	struct flow key = {};

	key.source_port = inet_from_sockaddr(&address->any, key.source);
	key.transport = address->any.sa_family == AF_INET6 ? address->six.sin6_scope_id : 0;
	return key;
}

struct socket_session *socket_session_find(const struct listener *listener,
					   const union address *address)
{
	struct flow key = key_of(address);

	return hashmap_find(&listener->sessions, &key);
}

struct socket_session *socket_session_add(struct listener *listener, const union address *address)
{
	struct flow key = key_of(address);
	char host[INET6_ADDRSTRLEN];
	struct socket_session *remote;

	if (listener->tls && ++listener->handshakes > HANDSHAKES_A_SECOND)
		return NULL;
	remote = session_add(listener->collector, &listener->sessions, &key, sizeof(*remote),
			     inet_text(key.source, address->any.sa_family == AF_INET6, host),
			     scheme_is_datagram(listener->scheme) ? CHANNEL_DATAGRAM
								  : CHANNEL_STREAM);
	if (!remote)
		return NULL;
	remote->listener = listener;
	remote->address = *address;
	remote->fd = -1;
	remote->began = clock_monotonic();
	session_note_activity(&remote->session, remote->began);
	return remote;
}

bool socket_session_free(struct socket_session *remote)
{
	session_end(remote->listener->collector, &remote->session);
	loop_unwatch(&remote->watch);
	if (remote->ssl && SSL_is_init_finished(remote->ssl))
		SSL_shutdown(remote->ssl);
	SSL_free(remote->ssl);
	if (remote->fd >= 0)
		close(remote->fd);
	free(remote);
	return true;
}

void socket_session_end(struct socket_session *remote)
{
	hashmap_remove(&remote->listener->sessions, &remote->session.key);
	socket_session_free(remote);
}
