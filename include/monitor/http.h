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
	uint16_t port;
	struct MHD_Daemon *daemon;
	struct watch watch;
	struct timer timer;
};

/* Checks that ADDRESS:PORT is an address of this host. Logs why it fails. */
int http_check(const char *where);
/* Listens on ADDRESS:PORT, and answers once the event loop runs. Logs why it fails. */
int http_open(struct http *http, const char *where);
void http_close(struct http *http);
