/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Carries whole IPFIX messages to one destination. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "transport/own.h"
#include "transport/url.h"

struct transport_settings {
	const char *directory; /* for a relative path */
	size_t message_size; /* 0 for the transport's own choice */
	bool may_block;
};

struct transport {
	size_t message_size; /* falls if the path narrows */
	struct own_socket socket;
	bool reliable; /* A message that it cannot take is then a failure of the command. */
	int (*send)(struct transport *transport, const void *message, size_t length);
	/* Pushes out what the transport holds back. May be NULL. */
	int (*flush)(struct transport *transport);
	/* Frees the transport. */
	int (*close)(struct transport *transport);
};

/* These log why they fail; the methods leave that to the caller, who sees the repeats. */
int udp_open(const struct url *url, const struct transport_settings *settings,
	     struct transport **transport);
int file_open(const struct url *url, const struct transport_settings *settings,
	      struct transport **transport);
