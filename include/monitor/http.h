/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Serves /metrics, /healthz and /readyz with libmicrohttpd on the event loop. The library is loaded
 * at run time, when the server first listens. The content comes from the owner's callbacks.
 */
#pragma once

#include <stdio.h>

#include "base/loop.h"

/*
 * The owner sets `write_metrics`, `is_ready`, `context` and perhaps `busy_port`, and zeroes the
 * rest.
 */
struct http {
	void (*write_metrics)(void *context, FILE *file);
	bool (*is_ready)(void *context);
	void *context;
	/*
	 * This is the port of an exporter that is about to be replaced. If that port is in use,
	 * http_configure() succeeds without listening, and the owner calls http_listen() later.
	 */
	uint16_t busy_port;
	/* This is ADDRESS:PORT, or NULL if nothing is to be served. */
	char *address;
	uint16_t port;
	struct MHD_Daemon *daemon;
	struct watch watch;
	struct timer timer;
};

/* Checks that this host can listen on the address in ADDRESS:PORT. The port may be in use. */
int http_check(const char *where);
/*
 * Makes the server listen on ADDRESS:PORT, in place of any earlier address. With NULL, it stops the
 * server and frees all that it holds.
 */
int http_configure(struct http *http, const char *address);
/*
 * Starts listening on the configured address, if `busy_port` kept http_configure() from doing so.
 * Otherwise it does nothing.
 */
int http_listen(struct http *http);
