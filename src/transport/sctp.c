// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/sctp.h"

#include <string.h>

#include <netinet/in.h>

/* This needs <netinet/in.h> before it. */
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

int sctp_send_message(int fd, const struct message *message, uint64_t lifetime_ns)
{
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

	if (message->reports && lifetime_ns) {
		info.sinfo_flags = SCTP_PR_SCTP_TTL;
		info.sinfo_timetolive = lifetime_ns / MILLISECOND;
	}
	memcpy(control.bytes + CMSG_LEN(0), &info, sizeof(info));
	return sendmsg(fd, &header, MSG_NOSIGNAL) < 0 ? last_error() : 1;
}

ssize_t sctp_read(int fd, uint64_t *abandoned)
{
	static union {
		struct sctp_send_failed failed;
		char bytes[sizeof(struct sctp_send_failed) + MAX_MESSAGE_BYTES];
	} notice;
	struct iovec part = { .iov_base = &notice, .iov_len = sizeof(notice) };
	struct msghdr header = { .msg_iov = &part, .msg_iovlen = 1 };
	ssize_t length;

	while ((length = recvmsg(fd, &header, 0)) > 0 && header.msg_flags & MSG_NOTIFICATION)
		if (notice.failed.ssf_type == SCTP_SEND_FAILED &&
		    notice.failed.ssf_info.sinfo_flags & LAST_FRAGMENT)
			*abandoned += notice.failed.ssf_info.sinfo_context;
	return length;
}
