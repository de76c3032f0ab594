// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/own.h"

#include <netinet/in.h>

#include "base/inet.h"

struct own_socket own_socket_of(int fd, const struct sockaddr *peer)
{
	struct own_socket own = {};
	struct flow *out = &own.flows[0], *in = &own.flows[1];
	struct sockaddr_in6 local = {}; /* It has room for IPv4 too. */

	getsockname(fd, (struct sockaddr *)&local, &(socklen_t){ sizeof(local) });
	getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &out->transport, &(socklen_t){ sizeof(int) });
	in->transport = out->transport;
	out->source_port = inet_from_sockaddr((struct sockaddr *)&local, out->source);
	out->destination_port = inet_from_sockaddr(peer, out->destination);
	in->source_port = inet_from_sockaddr(peer, in->source);
	in->destination_port = inet_from_sockaddr((struct sockaddr *)&local, in->destination);
	getsockopt(fd, SOL_SOCKET, SO_COOKIE, own.flows[2].source, &(socklen_t){ sizeof(__u64) });
	own.is_ipv6 = local.sin6_family == AF_INET6 && !IN6_IS_ADDR_V4MAPPED(&local.sin6_addr);
	return own;
}
