// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* IPFIX over UDP. The socket is connected, so the kernel tells it the path MTU and ICMP errors. */
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "transport/transport.h"

#define ETHERNET_MTU 1500
#define UNKNOWN_PATH_MTU 512
#define SEND_BUFFER_BYTES (4 << 20)

struct udp {
	struct transport transport;
	char *name;
	int fd, flags;
	bool ipv6, warned;
};

/* The largest message that fits both the path and a packet of this size. */
static size_t udp_room(const struct udp *udp, int packet_limit)
{
	socklen_t length = sizeof(int);
	int mtu;

	if (getsockopt(udp->fd, udp->ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       udp->ipv6 ? IPV6_MTU : IP_MTU, &mtu, &length))
		mtu = UNKNOWN_PATH_MTU;
	return MIN(mtu, packet_limit) - (udp->ipv6 ? 48 : 28);
}

static int udp_send(struct transport *transport, const void *message, size_t length)
{
	struct udp *udp = (struct udp *)transport;
	int err = 0;

	/* An ICMP error about an earlier datagram fails one call, which says nothing of this one.
	 */
	for (int attempt = 0; attempt < 3; attempt++) {
		if (send(udp->fd, message, length, udp->flags) >= 0)
			return 0;
		err = last_error();
		if (err == -ECONNREFUSED && !udp->warned) {
			log_warning("%s: nothing listens there; is the collector running?",
				    udp->name);
			udp->warned = true;
		}
		if (err == -EMSGSIZE)
			transport->message_size =
				MIN(transport->message_size, udp_room(udp, UINT16_MAX));
	}
	return err;
}

static int udp_close(struct transport *transport)
{
	struct udp *udp = (struct udp *)transport;

	if (udp->fd >= 0)
		close(udp->fd);
	free(udp->name);
	free(udp);
	return 0;
}

static int udp_connect(struct udp *udp, const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0), err;
	int never_fragment = IP_PMTUDISC_DO, buffer = SEND_BUFFER_BYTES;
	bool ipv6 = address->ai_family == AF_INET6;

	if (fd < 0)
		return last_error();
	if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &buffer, sizeof(buffer)))
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer, sizeof(buffer));
	if (setsockopt(fd, ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       ipv6 ? IPV6_MTU_DISCOVER : IP_MTU_DISCOVER, &never_fragment,
		       sizeof(never_fragment)) ||
	    connect(fd, address->ai_addr, address->ai_addrlen)) {
		err = last_error();
		close(fd);
		return err;
	}
	udp->fd = fd;
	udp->transport.socket = own_socket_of(fd, address->ai_addr);
	udp->ipv6 = ipv6;
	return 0;
}

/* UDP cannot tell which of a name's addresses has the collector, and most listen on IPv4. */
static int udp_resolve(struct udp *udp, const struct url *url)
{
	static const int families[] = { AF_INET, AF_INET6 };
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV }, *found;
	char port[8];
	int err;

	snprintf(port, sizeof(port), "%u", url->port);
	err = getaddrinfo(url->target, port, &hints, &found);
	if (err)
		return fail(-EHOSTUNREACH,
			    "%s: cannot resolve the name (%s); check it, or give an address",
			    url->text, gai_strerror(err));
	err = -EAFNOSUPPORT;
	for (size_t i = 0; i < ARRAY_SIZE(families); i++)
		for (const struct addrinfo *next = found; err && next; next = next->ai_next)
			if (next->ai_family == families[i])
				err = udp_connect(udp, next);
	freeaddrinfo(found);
	errno = -err;
	return err ? fail(err, "%s: %m; check the address and the route to it", url->text) : 0;
}

int udp_open(const struct url *url, const struct transport_settings *settings,
	     struct transport **transport)
{
	struct udp *udp = memory_zeroed(sizeof(*udp));
	size_t wanted = settings->message_size, room;
	int err;

	*udp = (struct udp){
		.transport = { .send = udp_send, .close = udp_close },
		.name = string_copy(url->text),
		.fd = -1,
		.flags = settings->may_block ? 0 : MSG_DONTWAIT,
	};
	err = udp_resolve(udp, url);
	if (err) {
		udp_close(&udp->transport);
		return err;
	}
	room = udp_room(udp, wanted ? UINT16_MAX : ETHERNET_MTU);
	if (wanted > room)
		log_warning(
			"%s: the path takes messages of %zu bytes, so --message-size is lowered to that",
			url->text, room);
	udp->transport.message_size = wanted ? MIN(wanted, room) : room;
	*transport = &udp->transport;
	return 0;
}
