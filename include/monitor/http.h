/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* /metrics, /healthz and /readyz, through libmicrohttpd on the event loop. */
#pragma once

#include <stdio.h>

#include "base/loop.h"

/* Set the first three, and perhaps the fourth. */
struct http {
	void (*write_metrics)(void *context, FILE *file);
	bool (*is_ready)(void *context);
	void *context;
	uint16_t busy_port; /* If this one is in use, http_open() succeeds without listening. */
	char *address; /* ADDRESS:PORT, or NULL if nothing is to be served */
	uint16_t port;
	struct MHD_Daemon *daemon;
	struct watch watch;
	struct timer timer;
};

/* Checks that ADDRESS:PORT is an address of this host. Logs why it fails. */
int http_check(const char *where);
/* Moves the server to ADDRESS:PORT, or with NULL stops it and frees all. It logs why it fails. */
int http_configure(struct http *http, const char *address);
/* Listens on the configured address, if `busy_port` has kept http_configure() from doing so. */
int http_listen(struct http *http);
