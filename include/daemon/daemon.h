/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The event loop of run, export and attach's background exporter. It drains the ring into the
 * exporter, follows links and other processes' changes, and reloads on SIGHUP. It never waits for
 * the instance's lock, as whoever holds that may be waiting for this process to end.
 */
#pragma once

#include "daemon/config_watch.h"
#include "daemon/domain_locks.h"
#include "daemon/host_watch.h"
#include "daemon/pod_naming.h"
#include "daemon/ring.h"
#include "instance/stats_map.h"
#include "monitor/http.h"

struct daemon {
	struct instance instance;
	struct exporter exporter;
	struct ring_reader ring;
	struct stats_map *stats_map;
	struct http http;
	struct pod_naming naming;
	struct host_watch host_watch;
	struct config_watch config_watch;
	struct domain_locks domain_locks;
	const struct invocation *invocation;
	struct watch signal_watch, netdev_watch;
	int signals;
	uint64_t last_flush, next_attempt;
	bool stopping, reload_wanted, had_terminal;
	int error; /* why it stops */
};

/* From here on the signals that the loop handles wait for it. */
void daemon_init(struct daemon *daemon, const struct invocation *invocation);
/* Takes the prepared outputs into use, claims and unlocks the instance, and says "ready". */
int daemon_start(struct daemon *daemon, const struct config *config, uint64_t fingerprint);
/* Serves until each collector has answered or failed once, but for a few seconds at most. */
void daemon_await_collectors(struct daemon *daemon);
/* Returns when it has been told to stop, and all is exported. */
int daemon_run(struct daemon *daemon);
int daemon_close(struct daemon *daemon);

/* Opens the outputs and the services, before anything is attached. */
int daemon_prepare(struct daemon *daemon, const struct config *config,
		   const struct config *metering);
