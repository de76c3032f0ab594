// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* IPFIX over UDP. The socket is connected, so the kernel tells it the path MTU and ICMP errors. */
#include <sys/param.h>

#include "base/log.h"
#include "transport/connection.h"

#define UNKNOWN_PATH_MTU 512
#define BATCH 64

/* The largest datagram that fits both the path and a packet of this size. */
size_t udp_room(const struct connection *connection, int packet_limit)
{
	bool ipv6 = connection->peer.any.sa_family == AF_INET6;
	int mtu;

	if (getsockopt(connection->fd, ipv6 ? IPPROTO_IPV6 : IPPROTO_IP, ipv6 ? IPV6_MTU : IP_MTU,
		       &mtu, &(socklen_t){ sizeof(mtu) }))
		mtu = UNKNOWN_PATH_MTU;
	return MIN(mtu, packet_limit) - (ipv6 ? 48 : 28);
}

int udp_send(struct connection *connection, const struct message *messages, size_t count)
{
	struct mmsghdr headers[BATCH];
	struct iovec parts[BATCH];
	int err = 0;

	count = MIN(count, BATCH);
	for (size_t i = 0; i < count; i++) {
		parts[i] = (struct iovec){ (void *)messages[i].data, messages[i].length };
		headers[i].msg_hdr = (struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
	}
	/* An ICMP error about an earlier datagram fails one call, and says nothing of this one. */
	for (int attempt = 0; attempt < 3 && err != -EAGAIN; attempt++) {
		int sent = sendmmsg(connection->fd, headers, count, 0);

		if (sent > 0)
			return sent;
		err = last_error();
		connection->refused |= err != -EAGAIN && err != -EMSGSIZE;
		if (err == -EMSGSIZE)
			connection->transport->message_size = connection_message_size(connection);
	}
	return err;
}
