// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/netlink.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"

void *netlink_begin(void *buffer, uint16_t type, uint16_t flags, size_t header_size)
{
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | (flags & NLM_F_DUMP ? 0 : NLM_F_ACK) | flags;
	return mnl_nlmsg_put_extra_header(request, header_size);
}

struct question {
	const struct nlmsghdr *request;
	int protocol, strict;
	netlink_fn *answer;
	void *context;
	char *reason; /* may be NULL */
};

/*
 * Returns the error code with which both NLMSG_DONE and NLMSG_ERROR begin. It also copies the
 * extended ACK message, if there is one, to `reason`.
 */
static int read_last(const struct nlmsghdr *message, char *reason)
{
	const struct nlattr *text = NULL;

	if (reason && message->nlmsg_type == NLMSG_ERROR && message->nlmsg_flags & NLM_F_ACK_TLVS)
		text = netlink_attribute(message, sizeof(struct nlmsgerr), NLMSGERR_ATTR_MSG);
	if (text)
		snprintf(reason, NETLINK_REASON_SIZE, "%s", mnl_attr_get_str(text));
	return *(const int *)mnl_nlmsg_get_payload(message);
}

static int read_answers(struct mnl_socket *socket, void *buffer, const struct question *question)
{
	bool interrupted = false;

	for (;;) {
		int length = (int)mnl_socket_recvfrom(socket, buffer, NETLINK_BUFFER_BYTES);

		if (length < 0)
			return last_error();
		for (const struct nlmsghdr *message = buffer; mnl_nlmsg_ok(message, length);
		     message = mnl_nlmsg_next(message, &length)) {
			interrupted |= message->nlmsg_flags & NLM_F_DUMP_INTR;
			if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR)
				return read_last(message, question->reason)
					       ?: (interrupted ? -EAGAIN : 0);
			if (question->answer)
				question->answer(message, question->context);
		}
	}
}

static int ask(struct question question)
{
	struct mnl_socket *socket = mnl_socket_open2(question.protocol, SOCK_CLOEXEC);
	int on = true;
	void *buffer;
	int err;

	if (!socket)
		return last_error();
	mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &question.strict,
			      sizeof(question.strict));
	if (question.reason) {
		mnl_socket_setsockopt(socket, NETLINK_EXT_ACK, &on, sizeof(on));
		mnl_socket_setsockopt(socket, NETLINK_CAP_ACK, &on, sizeof(on));
	}
	buffer = memory_checked(malloc(NETLINK_BUFFER_BYTES));
	if (mnl_socket_sendto(socket, question.request, question.request->nlmsg_len) < 0)
		err = last_error();
	else
		err = read_answers(socket, buffer, &question);
	free(buffer);
	mnl_socket_close(socket);
	return err;
}

int netlink_ask(const void *request, netlink_fn *answer, void *context)
{
	return ask((struct question){ .request = request,
				      .protocol = NETLINK_ROUTE,
				      .answer = answer,
				      .context = context });
}

int netlink_ask_strictly(const void *request, netlink_fn *answer, void *context)
{
	return ask((struct question){ .request = request,
				      .protocol = NETLINK_ROUTE,
				      .strict = true,
				      .answer = answer,
				      .context = context });
}

int netlink_ask_of(int protocol, const void *request, netlink_fn *answer, void *context)
{
	return ask((struct question){
		.request = request, .protocol = protocol, .answer = answer, .context = context });
}

int netlink_ask_why(const void *request, char reason[NETLINK_REASON_SIZE])
{
	*reason = '\0';
	return ask((struct question){
		.request = request, .protocol = NETLINK_ROUTE, .reason = reason });
}

void netlink_drain(int fd)
{
	while (recv(fd, &(char){ 0 }, 1, 0) >= 0 || errno == ENOBUFS)
		;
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

const struct nlattr *netlink_nested(const struct nlattr *nest, uint16_t type)
{
	const struct nlattr *attribute;

	if (nest)
		mnl_attr_for_each_nested(attribute, nest)
			if (mnl_attr_get_type(attribute) == type)
				return attribute;
	return NULL;
}
