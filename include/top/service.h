/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Lets one `psamp top --serve` receive the reports and watch the cluster, while any number of
 * `psamp top` in its network namespace show its tables. They talk over an abstract Unix socket, and
 * each side accepts only root and its own user.
 */
#pragma once

#include "analysis/ranking.h"
#include "base/loop.h"

struct top_server {
	struct ranking live, whole; /* the last few seconds, and all since the start */
	uint64_t started;
	struct watch watch;
};

/* `names` may be NULL. The caller closes the server even after a failure. */
int top_server_open(struct top_server *server, const struct address_names *names);
void top_server_take(void *server, const struct origin *origin, const struct record *record);
void top_server_close(struct top_server *server);

/* Connects to `psamp top --serve`. Returns the socket, or a negative errno without logging it. */
int top_client_open(void);
/*
 * Asks for the live table or for the whole one. The caller frees the result even after a failure.
 */
int top_client_ask(int fd, struct ranking_order order, bool is_live, struct ranking_result *result);
