// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* IPFIX over UDP. The socket is connected, so the kernel tells it the path MTU and ICMP errors. */
#include <string.h>
#include <sys/param.h>
#include <time.h>

/* This needs <time.h> before it. */
#include <linux/errqueue.h>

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

static void note_error(struct connection *connection, const struct cmsghdr *header)
{
	struct sock_extended_err error;

	memcpy(&error, CMSG_DATA(header), sizeof(error));
	if (error.ee_errno == EMSGSIZE)
		connection->transport->message_size = connection_message_size(connection);
	else if (error.ee_origin == SO_EE_ORIGIN_ICMP || error.ee_origin == SO_EE_ORIGIN_ICMP6)
		connection->refusal = (int)error.ee_errno;
}

void udp_read_errors(struct connection *connection)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct sock_extended_err) + sizeof(union address))];
	} control;

	for (;;) {
		struct msghdr message = { .msg_control = &control,
					  .msg_controllen = sizeof(control) };

		if (recvmsg(connection->fd, &message, MSG_ERRQUEUE) < 0)
			break;
		if (CMSG_FIRSTHDR(&message))
			note_error(connection, &control.header);
	}
	/* An error for which the queue had no room would keep the socket ready for ever. */
	getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &(int){ 0 }, &(socklen_t){ sizeof(int) });
}

int udp_send(struct connection *connection, const struct message *messages, size_t count)
{
	struct mmsghdr headers[BATCH];
	struct iovec parts[BATCH];
	int err = 0;

	count = MIN(count, BATCH);
	for (size_t i = 0; i < count; i++) {
		parts[i] = (struct iovec){ .iov_base = (void *)messages[i].data,
					   .iov_len = messages[i].length };
		headers[i].msg_hdr = (struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
	}
	/* An ICMP error about an earlier datagram fails one call, and says nothing of this one. */
	for (int attempt = 0; attempt < 3 && err != -EAGAIN; attempt++) {
		int sent = sendmmsg(connection->fd, headers, count, 0);

		if (sent > 0)
			return sent;
		err = last_error();
		udp_read_errors(connection);
		if (err == -EMSGSIZE)
			connection->transport->message_size = connection_message_size(connection);
	}
	return err;
}
