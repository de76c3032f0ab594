// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/listener.h"

#include <netdb.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include <linux/sctp.h>

#include "base/clock.h"
#include "base/log.h"
#include "collect/secure.h"
#include "ipfix/reader.h"

#define RECEIVE_BUFFER_BYTES (16 << 20)
#define READS_AT_A_TIME 64
#define SPARE_DESCRIPTORS 64
/* After a signal to stop, data that has already arrived is still read for at most this long. */
#define LAST_READING SECOND

static uint8_t buffer[IPFIX_MAX_MESSAGE + 1];

/* Reads once from a TCP or SCTP connection without TLS. Returns false if the session is over. */
static bool read_plain(struct socket_session *remote)
{
	struct iovec part = { .iov_base = buffer, .iov_len = sizeof(buffer) };
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct sctp_rcvinfo))];
	} control = {};
	struct msghdr header = { .msg_iov = &part,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof(control) };
	ssize_t length = recvmsg(remote->fd, &header, 0);
	struct session *session = &remote->session;
	struct sctp_rcvinfo info;

	if (length < 0 && errno != EAGAIN)
		reader_warn(&session->reader, "%s", strerror(errno));
	if (length <= 0)
		return length < 0 && errno == EAGAIN;
	memcpy(&info, control.bytes + CMSG_LEN(0), sizeof(info));
	/* SCTP preserves message boundaries, but may deliver a long message in parts. */
	if (header.msg_flags & MSG_EOR && !session->framer.length)
		reader_message(&session->reader, buffer, length, info.rcv_sid);
	else
		framer_push(&session->framer, &session->reader, buffer, length, info.rcv_sid);
	if (header.msg_flags & MSG_EOR)
		framer_end(&session->framer, &session->reader);
	return true;
}

static void on_stream(void *context)
{
	struct socket_session *remote = context;

	session_note_activity(&remote->session, clock_monotonic());
	if (!(remote->ssl ? secure_read(remote) : read_plain(remote)) ||
	    remote->session.reader.broken)
		socket_session_end(remote);
}

static void on_connection(void *context)
{
	struct listener *listener = context;
	union address from = {};
	int fd = accept4(listener->fd, &from.any, &(socklen_t){ sizeof(from) },
			 SOCK_CLOEXEC | SOCK_NONBLOCK);
	struct socket_session *remote = fd < 0 ? NULL : socket_session_find(listener, &from);

	/*
	 * Without a free descriptor or enough memory the connection stays queued, and the socket
	 * stays readable. To avoid a busy loop, it is not watched until the next tick.
	 */
	if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM))
		loop_unwatch(&listener->watch);
	if (fd < 0)
		return;
	if (remote)
		socket_session_end(remote);
	remote = socket_session_add(listener, &from);
	if (!remote) {
		close(fd);
		return;
	}
	remote->fd = fd;
	remote->watch = (struct watch){ .ready = on_stream, .context = remote };
	loop_watch(&remote->watch, fd, EPOLLIN);
	if (listener->tls) {
		remote->ssl = memory_checked(SSL_new(listener->tls));
		SSL_set_fd(remote->ssl, fd);
		SSL_set_accept_state(remote->ssl);
	}
}

static void on_datagram(void *context)
{
	struct listener *listener = context;

	for (int i = 0; i < READS_AT_A_TIME && !listener->collector->done; i++) {
		union address from = {};
		ssize_t length = recvfrom(listener->fd, buffer, sizeof(buffer), 0, &from.any,
					  &(socklen_t){ sizeof(from) });
		struct socket_session *remote;

		if (length < 0)
			return;
		if (listener->tls) {
			secure_take_datagram(listener, &from, buffer, length);
			continue;
		}
		remote =
			socket_session_find(listener, &from) ?: socket_session_add(listener, &from);
		if (!remote)
			continue;
		session_note_activity(&remote->session, clock_monotonic());
		remote->served |= reader_message(&remote->session.reader, buffer, length, 0);
	}
}

/*
 * Frees the session and returns true if it has expired or its handshake has timed out. A UDP sender
 * that has sent no well-formed message is dropped early, so that it does not occupy a session.
 */
static bool end_if_stale(void *item, void *context)
{
	struct socket_session *remote = item;
	uint64_t now = *(const uint64_t *)context;
	bool stale = session_tick(&remote->session, now);

	if (remote->ssl)
		stale |= !secure_tick(remote, now);
	else if (remote->fd < 0 && !remote->served)
		stale |= now - remote->began > LONGEST_WAITING;
	return stale && socket_session_free(remote);
}

static void on_tick(void *context)
{
	struct listener *listener = context;
	uint64_t now = clock_monotonic();

	listener->handshakes = 0;
	hashmap_remove_if(&listener->sessions, end_if_stale, &now);
	loop_watch(&listener->watch, listener->fd, EPOLLIN);
	loop_set_timer(&listener->timer, now + SECOND);
}

static int bind_to(struct listener *listener, const union address *address)
{
	int fd = listener->fd = address_socket(address, listener->scheme);

	if (fd < 0)
		return fd;
	socket_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, true);
	if (!scheme_is_datagram(listener->scheme)) {
		socket_set_option(fd, SOL_SOCKET, SO_REUSEADDR, true);
		socket_set_option(fd, SOL_SOCKET, SO_KEEPALIVE, true);
	} else if (!socket_set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES)) {
		socket_set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
	}
	if (listener->scheme == SCHEME_SCTP)
		socket_set_option(fd, IPPROTO_SCTP, SCTP_RECVRCVINFO, true);
	if (bind(fd, &address->any, address_length(address)) ||
	    (!scheme_is_datagram(listener->scheme) && listen(fd, SOMAXCONN)))
		return last_error();
	on_tick(listener);
	return 0;
}

static int listen_at(struct listeners *listeners, struct collector *collector,
		     const struct url *url, const union address *address)
{
	struct listener *listener = *list_add(listeners) = memory_zeroed(sizeof(*listener));
	char problem[PROBLEM_SIZE];
	int err;

	*listener = (struct listener){ .collector = collector,
				       .scheme = url->scheme,
				       .fd = -1,
				       .watch = { .ready = url_is_datagram(url) ? on_datagram
										: on_connection,
						  .context = listener },
				       .timer = { .fire = on_tick, .context = listener },
				       .sessions = HASHMAP_OF(struct flow) };
	if (url_is_secure(url)) {
		listener->tls = tls_context(&collector->config->tls,
					    TLS_SERVER | (url_is_datagram(url) ? TLS_DATAGRAM : 0),
					    problem);
		if (!listener->tls)
			return invalid("%s", problem);
		secure_prepare(listener);
	}
	err = bind_to(listener, address);
	if (!err || (err == -EAFNOSUPPORT && !*url->target))
		return 0;
	return fail(err, "%s: cannot listen on %s (%s); choose another address or port", url->text,
		    address_text(address, (char[ADDRESS_TEXT_SIZE]){}), strerror(-err));
}

static int listen_on(struct listeners *listeners, struct collector *collector, const char *text)
{
	struct addresses addresses = {};
	struct url url;
	int err = url_parse_local(text, &url) ?: address_check_protocol(&url);

	if (!err)
		address_resolve(&url, &addresses);
	if (addresses.error)
		err = fail(-EHOSTUNREACH, "%s: cannot resolve the name (%s); give an address",
			   url.text, gai_strerror(addresses.error));
	for (size_t i = 0; !err && i < addresses.count; i++)
		if (!i || memcmp(&addresses.items[i].six, &addresses.items[i - 1].six,
				 sizeof(struct sockaddr_in6)) != 0)
			err = listen_at(listeners, collector, &url, &addresses.items[i]);
	url_free(&url);
	return err;
}

int listeners_open(struct listeners *listeners, struct collector *collector)
{
	struct rlimit limit;
	int err = 0;

	if (!getrlimit(RLIMIT_NOFILE, &limit)) {
		limit.rlim_cur = MAX(limit.rlim_cur,
				     MIN(limit.rlim_max, collector->config->max_sessions +
								 collector->config->files.count +
								 SPARE_DESCRIPTORS));
		setrlimit(RLIMIT_NOFILE, &limit);
	}
	for_each(source, &collector->config->files)
		if (!err && url_is_listener(*source))
			err = listen_on(listeners, collector, *source);
	return err;
}

void listeners_serve(struct listeners *listeners, struct collector *collector)
{
	uint64_t until;

	if (!listeners->count)
		return;
	log_info("ready: listening");
	while (!collector->done && !loop_interrupted()) {
		collector->idle(collector->context);
		loop_wait(NEVER);
	}
	until = clock_monotonic() + LAST_READING;
	while (!collector->done && clock_monotonic() < until && loop_wait(0))
		;
}

void listeners_close(struct listeners *listeners)
{
	for_each(each, listeners) {
		struct listener *listener = *each;
		struct socket_session *remote;

		listener->collector->done = true;
		hashmap_for_each(remote, &listener->sessions)
			socket_session_free(remote);
		free(listener->sessions.slots);
		loop_unwatch(&listener->watch);
		loop_set_timer(&listener->timer, 0);
		SSL_free(listener->cookie_ssl);
		SSL_CTX_free(listener->tls);
		if (listener->fd >= 0)
			close(listener->fd);
		free(listener);
	}
	free(listeners->items);
}
