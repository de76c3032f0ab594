/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Resolves the host of a URL to socket addresses, and makes sockets for them. A name can be
 * resolved in a thread, so that a slow DNS server does not block the event loop.
 */
#pragma once

#include <netinet/in.h>
#include <stddef.h>

#include "transport/url.h"

#define MAX_ADDRESSES 8
#define ADDRESS_TEXT_SIZE 80

union address {
	struct sockaddr any;
	struct sockaddr_in four;
	struct sockaddr_in6 six;
};

/*
 * The result of a lookup. IPv4 addresses come first, because a UDP sender cannot tell on which
 * address the collector listens, and most collectors listen on IPv4.
 */
struct addresses {
	int error; /* the result of getaddrinfo() */
	size_t count;
	union address items[MAX_ADDRESSES];
};

/* Converts a numeric host without a DNS query. Returns false if the host is a name. */
bool address_parse(const struct url *url, struct addresses *addresses);
/* Resolves an address to listen on, and blocks meanwhile. An empty host gives the wildcards. */
void address_resolve(const struct url *url, struct addresses *addresses);
/*
 * Starts resolving the host in a new thread. Returns the read end of a pipe that will receive one
 * struct addresses, or a negative errno. To cancel the lookup, the caller just closes the pipe.
 */
int address_resolve_later(const struct url *url);

/* Returns a non-blocking socket for the address's family and the scheme, or a negative errno. */
int address_socket(const union address *address, enum scheme scheme);
/* Fails if the URL asks for SCTP and the kernel does not support it. */
int address_check_protocol(const struct url *url);
bool address_equal(const union address *a, const union address *b);
/* Writes the address as "192.0.2.1:4739" or "[2001:db8::1]:4739", and returns `text`. */
const char *address_text(const union address *address, char text[ADDRESS_TEXT_SIZE]);

static inline socklen_t address_length(const union address *address)
{
	return address->any.sa_family == AF_INET ? sizeof(address->four) : sizeof(address->six);
}

/* Sets a socket option whose value is an int. Returns true on success. */
bool socket_set_option(int fd, int level, int name, int value);
