// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/address.h"

#include <netinet/tcp.h>
#include <stdlib.h>

#include <fcntl.h>
#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"

/* A lookup for a resolver thread, which frees it. `answer` is the write end of the pipe. */
struct question {
	int answer;
	uint16_t port;
	char host[];
};

static void lookup(const char *host, uint16_t port, int flags, struct addresses *addresses)
{
	static const int families[] = { AF_INET, AF_INET6 };
	struct addrinfo hints = { .ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV | flags };
	struct addrinfo *found = NULL;
	char service[8];

	snprintf(service, sizeof(service), "%u", port);
	*addresses = (struct addresses){ .error = getaddrinfo(host, service, &hints, &found) };
	for (size_t i = 0; !addresses->error && i < ARRAY_SIZE(families); i++)
		for (const struct addrinfo *next = found; next; next = next->ai_next)
			if (next->ai_family == families[i] && addresses->count < MAX_ADDRESSES)
				memcpy(&addresses->items[addresses->count++], next->ai_addr,
				       next->ai_addrlen);
	if (!addresses->error)
		freeaddrinfo(found);
}

bool address_parse(const struct url *url, struct addresses *addresses)
{
	lookup(url->target, url->port, AI_NUMERICHOST, addresses);
	return !addresses->error;
}

void address_resolve(const struct url *url, struct addresses *addresses)
{
	lookup(*url->target ? url->target : NULL, url->port, AI_PASSIVE, addresses);
}

static void *answer(void *context)
{
	struct question *question = context;
	struct addresses addresses;

	lookup(question->host, question->port, 0, &addresses);
	while (write(question->answer, &addresses, sizeof(addresses)) < 0 && errno == EINTR)
		;
	close(question->answer);
	free(question);
	return NULL;
}

int address_resolve_later(const struct url *url)
{
	struct question *question;
	pthread_attr_t attributes;
	pthread_t thread;
	sigset_t signals;
	int ends[2], err;

	if (pipe2(ends, O_CLOEXEC | O_NONBLOCK))
		return last_error();
	question = memory_zeroed(sizeof(*question) + strlen(url->target) + 1);
	question->answer = ends[1];
	question->port = url->port;
	memcpy(question->host, url->target, strlen(url->target));

	sigfillset(&signals);
	pthread_attr_init(&attributes);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	pthread_attr_setsigmask_np(&attributes, &signals);
	err = pthread_create(&thread, &attributes, answer, question);
	pthread_attr_destroy(&attributes);
	if (!err)
		return ends[0];
	close(ends[0]);
	close(ends[1]);
	free(question);
	return -err;
}

int address_socket(const union address *address, enum scheme scheme)
{
	int type = scheme_is_datagram(scheme) ? SOCK_DGRAM : SOCK_STREAM;
	int fd = socket(address->any.sa_family, type | SOCK_CLOEXEC | SOCK_NONBLOCK,
			scheme == SCHEME_SCTP ? IPPROTO_SCTP : 0);

	return fd < 0 ? last_error() : fd;
}

int address_check_protocol(const struct url *url)
{
	int fd = address_socket(&(union address){ .any.sa_family = AF_INET }, url->scheme);

	if (fd >= 0)
		close(fd);
	if (url->scheme == SCHEME_SCTP && (fd == -EPROTONOSUPPORT || fd == -ESOCKTNOSUPPORT))
		return fail(fd, "%s: this kernel has no SCTP; run 'modprobe sctp', or use tcp://",
			    url->text);
	return 0;
}

bool address_equal(const union address *a, const union address *b)
{
	return a->any.sa_family == b->any.sa_family && !memcmp(a, b, address_length(a));
}

const char *address_text(const union address *address, char text[ADDRESS_TEXT_SIZE])
{
	char host[ADDRESS_TEXT_SIZE - 16] = "", port[8] = "";

	getnameinfo(&address->any, address_length(address), host, sizeof(host), port, sizeof(port),
		    NI_NUMERICHOST | NI_NUMERICSERV);
	snprintf(text, ADDRESS_TEXT_SIZE, address->any.sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
		 host, port);
	return text;
}

bool socket_set_option(int fd, int level, int name, int value)
{
	return !setsockopt(fd, level, name, &value, sizeof(value));
}
