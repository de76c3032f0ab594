/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* From a URL to socket addresses, without holding up the event loop. */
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

/* IPv4 comes first: UDP cannot tell which address has the collector, and most listen there. */
struct addresses {
	int error; /* getaddrinfo()'s */
	size_t count;
	union address items[MAX_ADDRESSES];
};

/* False if the host is a name. */
bool address_parse(const struct url *url, struct addresses *addresses);
/* Blocks. */
void address_resolve(const struct url *url, struct addresses *addresses);
/*
 * Resolves in a thread of its own, and returns a pipe that will hold one struct addresses. Closing
 * the pipe is all it takes to lose interest.
 */
int address_resolve_later(const struct url *url);

/* A socket that does not block, or a negative errno. */
int address_socket(const union address *address, enum scheme scheme);
/* Logs that the kernel lacks the scheme's protocol, if it does. */
int address_check_protocol(const struct url *url);
bool address_equal(const union address *a, const union address *b);
const char *address_text(const union address *address, char text[ADDRESS_TEXT_SIZE]);

static inline socklen_t address_length(const union address *address)
{
	return address->any.sa_family == AF_INET ? sizeof(address->four) : sizeof(address->six);
}

bool socket_set_option(int fd, int level, int name, int value);
