/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Receives IPFIX from the network. Each address of each URL gets a listening socket on the event
 * loop. A listener owns its socket and its sessions.
 */
#pragma once

#include "collect/socket_session.h"

struct listeners {
	struct listener **items;
	size_t count;
};

/*
 * Listens on each URL among the configuration's sources. The caller has to call listeners_close()
 * even if this fails.
 */
int listeners_open(struct listeners *listeners, struct collector *collector);
/*
 * Logs "ready", and runs the event loop until the collector is done or a signal arrives. Returns at
 * once if there are no listeners.
 */
void listeners_serve(struct listeners *listeners, struct collector *collector);
/* Ends all sessions, closes the sockets and frees the listeners. */
void listeners_close(struct listeners *listeners);
