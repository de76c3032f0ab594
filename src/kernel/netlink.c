// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/netlink.h"

#include <stdlib.h>

#include "base/log.h"

void *netlink_begin(void *buffer, uint16_t type, uint16_t flags, size_t header_size)
{
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | (flags & NLM_F_DUMP ? 0 : NLM_F_ACK) | flags;
	return mnl_nlmsg_put_extra_header(request, header_size);
}

static int read_answers(struct mnl_socket *socket, void *buffer, netlink_fn *answer, void *context)
{
	bool interrupted = false;

	for (;;) {
		int length = (int)mnl_socket_recvfrom(socket, buffer, NETLINK_BUFFER_BYTES);

		if (length < 0)
			return last_error();
		for (const struct nlmsghdr *message = buffer; mnl_nlmsg_ok(message, length);
		     message = mnl_nlmsg_next(message, &length)) {
			interrupted |= message->nlmsg_flags & NLM_F_DUMP_INTR;
			/* Both of the last messages begin with an error code. */
			if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR)
				return *(const int *)mnl_nlmsg_get_payload(message)
					       ?: (interrupted ? -EAGAIN : 0);
			answer(message, context);
		}
	}
}

static int ask(const void *request, int strict, netlink_fn *answer, void *context)
{
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	void *buffer;
	int err;

	if (!socket)
		return last_error();
	mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &strict, sizeof(strict));
	buffer = memory_checked(malloc(NETLINK_BUFFER_BYTES));
	if (mnl_socket_sendto(socket, request, ((const struct nlmsghdr *)request)->nlmsg_len) < 0)
		err = last_error();
	else
		err = read_answers(socket, buffer, answer, context);
	free(buffer);
	mnl_socket_close(socket);
	return err;
}

int netlink_ask(const void *request, netlink_fn *answer, void *context)
{
	return ask(request, false, answer, context);
}

int netlink_ask_strictly(const void *request, netlink_fn *answer, void *context)
{
	return ask(request, true, answer, context);
}

const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, header_size)
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	return NULL;
}
