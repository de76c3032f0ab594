/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Sources that wait for exporters: a socket for each address of each URL, on the event loop. */
#pragma once

#include "collect/socket_session.h"

struct listeners {
	struct listener **items;
	size_t count;
};

/* For the URLs among the configuration's sources. On failure too, they have to be closed. */
int listeners_open(struct listeners *listeners, struct collector *collector);
/* Says "ready", and serves until the collector is done or a signal comes. */
void listeners_serve(struct listeners *listeners, struct collector *collector);
void listeners_close(struct listeners *listeners);
