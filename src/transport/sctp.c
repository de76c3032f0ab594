// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * IPFIX over SCTP, in order on stream 0. A message of reports has a lifetime (PR-SCTP), and the
 * kernel tells when it has abandoned one; templates and options are reliable.
 */
#include "transport/connection.h"

#include <string.h>

#include <linux/sctp.h>

#include "base/log.h"
#include "base/value.h"

#define LAST_FRAGMENT 0x01
#define NOTICE_BUFFER_BYTES (8 << 20)

void sctp_configure(int fd)
{
	struct sctp_event failures = { .se_type = SCTP_SEND_FAILED, .se_on = true };
	struct sctp_assoc_value partial_reliability = { .assoc_value = true };
	int on = true, bytes = NOTICE_BUFFER_BYTES;

	setsockopt(fd, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof(on));
	setsockopt(fd, IPPROTO_SCTP, SCTP_PR_SUPPORTED, &partial_reliability,
		   sizeof(partial_reliability));
	setsockopt(fd, IPPROTO_SCTP, SCTP_EVENT, &failures, sizeof(failures));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes));
}

int sctp_send_message(struct connection *connection, const struct message *message)
{
	const struct transport_settings *settings = &connection->transport->settings;
	struct sctp_sndrcvinfo info = { .sinfo_context = message->reports };
	struct iovec part = { .iov_base = (void *)message->data, .iov_len = message->length };
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(info))];
	} control = { .header = { .cmsg_len = CMSG_LEN(sizeof(info)),
				  .cmsg_level = IPPROTO_SCTP,
				  .cmsg_type = SCTP_SNDRCV } };
	struct msghdr header = { .msg_iov = &part,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof(control) };

	if (message->reports && !settings->blocking) {
		info.sinfo_flags = SCTP_PR_SCTP_TTL;
		info.sinfo_timetolive = settings->lifetime / MILLISECOND;
	}
	if ((double)message->reports > connection->densest * (double)message->length)
		connection->densest = (double)message->reports / (double)message->length;
	memcpy(control.bytes + CMSG_LEN(0), &info, sizeof(info));
	if (sendmsg(connection->fd, &header, MSG_NOSIGNAL) >= 0)
		return 1;
	if (errno != EAGAIN)
		connection_fail(connection, strerror(errno));
	return last_error();
}

void sctp_read(struct connection *connection)
{
	static union {
		struct sctp_send_failed failed;
		char bytes[sizeof(struct sctp_send_failed) + IPFIX_MAX_MESSAGE];
	} notice;
	struct iovec part = { .iov_base = &notice, .iov_len = sizeof(notice) };
	struct msghdr header = { .msg_iov = &part, .msg_iovlen = 1 };
	ssize_t length;

	while ((length = recvmsg(connection->fd, &header, 0)) > 0 &&
	       header.msg_flags & MSG_NOTIFICATION)
		if (notice.failed.ssf_type == SCTP_SEND_FAILED &&
		    notice.failed.ssf_info.sinfo_flags & LAST_FRAGMENT)
			connection->transport->abandoned += notice.failed.ssf_info.sinfo_context;
	if (!length || (length < 0 && errno != EAGAIN))
		connection_fail(connection,
				length ? strerror(errno) : "the other end closed the connection");
}
