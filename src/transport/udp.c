// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/udp.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/param.h>

/* This needs <time.h> before it. */
#include <linux/errqueue.h>
#include <netinet/udp.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"

#define UNKNOWN_PATH_MTU 512
#define BATCH 64 /* This is also the most segments that every kernel takes in one GSO packet. */
#define MAX_GSO_BYTES (65535 - 48)
/*
 * Below this many datagrams a second GSO saves next to nothing, and would only confuse a capture.
 */
#define HIGH_LOAD 1000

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

/* One call of sendmmsg(). Each of its entries may hold several messages, as one GSO packet. */
struct batch {
	struct mmsghdr headers[BATCH];
	struct iovec parts[BATCH];
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(uint16_t))];
	} controls[BATCH];
	size_t ends[BATCH]; /* how many messages are in each entry and those before it */
	size_t count;
};

/* Returns how many messages the kernel can cut out of one buffer: all but the last are as long. */
static size_t count_segments(const struct message *messages, size_t count)
{
	size_t size = messages->length, taken = 1;

	while (taken < count && (taken + 1) * size <= MAX_GSO_BYTES &&
	       messages[taken - 1].length == size && messages[taken].length <= size)
		taken++;
	return taken;
}

static void batch_add(struct batch *batch, const struct message *messages, size_t count)
{
	struct msghdr *header = &batch->headers[batch->count].msg_hdr;
	struct cmsghdr *control = &batch->controls[batch->count].header;
	struct iovec *part = &batch->parts[batch->count++];
	uint16_t size = messages->length;

	*part = (struct iovec){ .iov_base = (void *)messages->data,
				.iov_len = (count - 1) * size + messages[count - 1].length };
	*header = (struct msghdr){ .msg_iov = part, .msg_iovlen = 1 };
	if (count == 1)
		return;
	*control = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(size)),
				     .cmsg_level = SOL_UDP,
				     .cmsg_type = UDP_SEGMENT };
	memcpy(CMSG_DATA(control), &size, sizeof(size));
	header->msg_control = control;
	header->msg_controllen = control->cmsg_len;
}

static int send_batch(int fd, const struct message *messages, size_t count, bool may_segment)
{
	struct batch batch;
	int sent;

	batch.count = 0;
	for (size_t at = 0, taken; at < count; at += taken) {
		taken = may_segment ? count_segments(messages + at, count - at) : 1;
		batch.ends[batch.count] = at + taken;
		batch_add(&batch, messages + at, taken);
	}
	sent = sendmmsg(fd, batch.headers, batch.count, 0);
	return sent > 0 ? (int)batch.ends[sent - 1] : last_error();
}

static void note_load(struct udp_load *load, size_t datagrams)
{
	uint64_t now = clock_monotonic();

	if (now - load->since >= SECOND)
		*load = (struct udp_load){ .since = now,
					   .is_high = load->datagrams >= HIGH_LOAD &&
						      now - load->since < 2 * SECOND };
	load->datagrams += datagrams;
	load->is_high |= load->datagrams >= HIGH_LOAD;
}

int udp_send(int fd, const struct message *messages, size_t count, struct udp_load *load,
	     struct udp_errors *errors)
{
	int status = 0;

	/*
	 * An ICMP error for an earlier datagram makes one call fail, even though nothing is wrong
	 * with these datagrams, so we try again. The kernel refuses a GSO packet on some routes, as
	 * with IPsec or without checksum offload, so only the first try makes any.
	 */
	for (int attempt = 0; attempt < 4 && status != -EAGAIN; attempt++) {
		status = send_batch(fd, messages, MIN(count, BATCH), load->is_high && !attempt);
		if (status > 0) {
			note_load(load, status);
			return status;
		}
		udp_read_errors(fd, errors);
		errors->mtu_changed |= status == -EMSGSIZE;
	}
	return status;
}
