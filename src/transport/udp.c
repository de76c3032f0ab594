// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/udp.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/param.h>

/* This needs <time.h> before it. */
#include <linux/errqueue.h>

#include "base/log.h"

#define UNKNOWN_PATH_MTU 512
#define BATCH 64

size_t udp_room(int fd, bool ipv6, int packet_limit)
{
	int mtu;

	if (getsockopt(fd, ipv6 ? IPPROTO_IPV6 : IPPROTO_IP, ipv6 ? IPV6_MTU : IP_MTU, &mtu,
		       &(socklen_t){ sizeof(mtu) }))
		mtu = UNKNOWN_PATH_MTU;
	return MIN(mtu, packet_limit) - (ipv6 ? 48 : 28);
}

static void note_error(struct udp_errors *errors, const struct cmsghdr *header)
{
	struct sock_extended_err error;

	memcpy(&error, CMSG_DATA(header), sizeof(error));
	if (error.ee_errno == EMSGSIZE)
		errors->mtu_changed = true;
	else if (error.ee_origin == SO_EE_ORIGIN_ICMP || error.ee_origin == SO_EE_ORIGIN_ICMP6)
		errors->refusal = (int)error.ee_errno;
}

void udp_read_errors(int fd, struct udp_errors *errors)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct sock_extended_err) +
				      sizeof(struct sockaddr_in6))];
	} control;

	for (;;) {
		struct msghdr message = { .msg_control = &control,
					  .msg_controllen = sizeof(control) };

		if (recvmsg(fd, &message, MSG_ERRQUEUE) < 0)
			break;
		if (CMSG_FIRSTHDR(&message))
			note_error(errors, &control.header);
	}
	/*
	 * Clear SO_ERROR too. An error that did not fit in the queue would otherwise make epoll
	 * report the socket for ever.
	 */
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &(int){ 0 }, &(socklen_t){ sizeof(int) });
}

int udp_send(int fd, const struct message *messages, size_t count, struct udp_errors *errors)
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
	/*
	 * An ICMP error for an earlier datagram makes one call fail, even though nothing is wrong
	 * with these datagrams, so we try again.
	 */
	for (int attempt = 0; attempt < 3 && err != -EAGAIN; attempt++) {
		int sent = sendmmsg(fd, headers, count, 0);

		if (sent > 0)
			return sent;
		err = last_error();
		udp_read_errors(fd, errors);
		errors->mtu_changed |= err == -EMSGSIZE;
	}
	return err;
}
