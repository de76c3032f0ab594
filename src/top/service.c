// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "top/service.h"

#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/value.h"

#define SERVED_ROWS 200
#define SERVED_NAME 600
#define ANSWER_SECONDS 5

/* Both ends have the same layout of these, as the version is in the socket's name. */
static const struct sockaddr_un server_address = { .sun_family = AF_UNIX,
						   .sun_path = "\0psamp/top/" VERSION };

struct question {
	uint8_t by, by_packets, is_live;
};

struct answer {
	struct ranking_result result; /* without `items` */
	struct {
		struct traffic traffic;
		char name[SERVED_NAME];
	} rows[SERVED_ROWS];
};

static int open_socket(void)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return last_error();
	/*
	 * SO_PASSCRED delivers the sender's uid. It also makes connect() bind a client to an
	 * address, to which the server replies.
	 */
	setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &(int){ true }, sizeof(int));
	return fd;
}

/* Receives a datagram, and fails unless it has this size and is from root or from our own user. */
static int receive(int fd, void *data, size_t size, int flags, struct msghdr *message)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct ucred))];
	} control = {};
	struct msghdr full = { .msg_name = message->msg_name,
			       .msg_namelen = message->msg_namelen,
			       .msg_iov = &(struct iovec){ .iov_base = data, .iov_len = size },
			       .msg_iovlen = 1,
			       .msg_control = &control,
			       .msg_controllen = sizeof(control) };
	ssize_t length = recvmsg(fd, &full, flags);
	struct ucred sender;

	if (length < 0)
		return last_error();
	message->msg_namelen = full.msg_namelen;
	memcpy(&sender, CMSG_DATA(&control.header), sizeof(sender));
	if (control.header.cmsg_type != SCM_CREDENTIALS || (sender.uid && sender.uid != getuid()))
		return -EACCES;
	return (size_t)length == size ? 0 : -EBADMSG;
}

static void advance(struct top_server *server)
{
	server->live.second = (clock_monotonic() - server->started) / SECOND;
}

static void answer_question(void *context)
{
	struct top_server *server = context;
	struct sockaddr_un client;
	struct msghdr from = { .msg_name = &client, .msg_namelen = sizeof(client) };
	struct ranking_result result;
	struct question question;
	struct answer *answer;

	if (receive(server->watch.fd, &question, sizeof(question), MSG_DONTWAIT, &from) ||
	    question.by >= GROUPINGS)
		return;
	advance(server);
	ranking_rank(question.is_live ? &server->live : &server->whole,
		     (struct ranking_order){ .by = question.by, .by_packets = question.by_packets },
		     &result);
	if (!question.is_live)
		result.seconds = (double)(clock_monotonic() - server->started) / SECOND;
	answer = memory_zeroed(sizeof(*answer));
	answer->result = result;
	answer->result.items = NULL;
	answer->result.count = MIN(result.count, SERVED_ROWS);
	for (size_t i = 0; i < answer->result.count; i++) {
		answer->rows[i].traffic = result.items[i].traffic;
		text_append(answer->rows[i].name, SERVED_NAME, "%s", result.items[i].name);
	}
	sendto(server->watch.fd, answer, sizeof(*answer), MSG_DONTWAIT, (struct sockaddr *)&client,
	       from.msg_namelen);
	ranking_result_free(&result);
	free(answer);
}

int top_server_open(struct top_server *server, const struct address_names *names)
{
	int fd = open_socket();

	ranking_init(&server->live, GROUPINGS, true, names);
	ranking_init(&server->whole, GROUPINGS, false, names);
	server->started = clock_monotonic();
	server->watch = (struct watch){ .ready = answer_question, .context = server, .fd = fd };
	if (fd < 0 || bind(fd, (const struct sockaddr *)&server_address, sizeof(server_address)) ||
	    loop_watch(&server->watch, fd, EPOLLIN))
		return fail(last_error(),
			    "--serve: %m; only one psamp can serve in a network namespace");
	return 0;
}

void top_server_take(void *context, const struct origin *origin, const struct record *record)
{
	struct top_server *server = context;

	advance(server);
	ranking_take(&server->live, origin, record);
	ranking_take(&server->whole, origin, record);
}

void top_server_close(struct top_server *server)
{
	loop_unwatch(&server->watch);
	if (server->watch.fd >= 0)
		close(server->watch.fd);
	ranking_free(&server->live);
	ranking_free(&server->whole);
}

int top_client_open(void)
{
	struct timeval patience = { .tv_sec = ANSWER_SECONDS };
	int fd = open_socket(), err;

	if (fd < 0)
		return fd;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (!connect(fd, (const struct sockaddr *)&server_address, sizeof(server_address)))
		return fd;
	err = last_error();
	close(fd);
	return err;
}

int top_client_ask(int fd, struct ranking_order order, bool is_live, struct ranking_result *result)
{
	struct question question = { .by = order.by,
				     .by_packets = order.by_packets,
				     .is_live = is_live };
	struct answer *answer = memory_zeroed(sizeof(*answer));
	int err = send(fd, &question, sizeof(question), 0) < 0 ? last_error() : -EINTR;

	while (err == -EINTR)
		err = receive(fd, answer, sizeof(*answer), 0, &(struct msghdr){});
	*result = err ? (struct ranking_result){} : answer->result;
	result->items = NULL;
	result->count = 0;
	result->order = order;
	for (size_t i = 0; !err && i < answer->result.count && i < SERVED_ROWS; i++) {
		char name[ESCAPED_SIZE(SERVED_NAME)];

		/* The server shortens long names, which may split a UTF-8 character. */
		text_escape(name, sizeof(name), answer->rows[i].name,
			    strnlen(answer->rows[i].name, SERVED_NAME));
		*list_add(result) = (struct ranking_row){ .name = string_copy(name),
							  .traffic = answer->rows[i].traffic };
	}
	free(answer);
	return err ? fail(err,
			  "'psamp top --serve' does not answer (%s); it serves only root and its own user",
			  strerror(-err))
		   : 0;
}
