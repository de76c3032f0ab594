/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The event loop of `psamp run`, `psamp export` and the background exporter of `psamp attach`. It
 * drains the ring buffer into the exporter, follows changes of the interfaces and the changes that
 * other processes make to the instance, and reloads the configuration on SIGHUP.
 *
 * A command calls daemon_init(), opens `instance`, calls daemon_prepare(), applies its
 * configuration, and then calls daemon_start() and daemon_run(). It calls daemon_close() in every
 * case.
 *
 * The loop never waits for the instance's lock, because the holder may be waiting for this process
 * to exit. Work that needs the lock is tried again later. Only a `psamp run` that is stopping waits
 * for the lock, which `psamp detach` releases for that reason.
 */
#pragma once

#include "daemon/config_watch.h"
#include "daemon/domain_locks.h"
#include "daemon/host_watch.h"
#include "daemon/own_traffic.h"
#include "daemon/pod_naming.h"
#include "daemon/promiscuous.h"
#include "daemon/ring.h"
#include "instance/stats_map.h"
#include "monitor/http.h"

struct daemon {
	struct instance instance;
	struct exporter exporter;
	struct ring_reader ring;
	struct budgets budgets;
	struct stats_map *stats_map;
	struct http http;
	struct pod_naming naming;
	struct promiscuous promiscuous;
	struct host_watch host_watch;
	struct config_watch config_watch;
	struct domain_locks domain_locks;
	struct own_traffic own_traffic;
	const struct invocation *invocation;
	struct watch signal_watch, netdev_watch;
	int signals;
	uint64_t last_flush, next_attempt;
	bool stopping, reload_wanted, reload_has_failed, had_terminal;
	int error; /* the error that stops the loop, or 0 */
};

/* Initialises the daemon, and blocks SIGINT, SIGTERM and SIGHUP until the loop reads them. */
void daemon_init(struct daemon *daemon, const struct invocation *invocation);
/*
 * Takes the exporter lock with this fingerprint, releases the instance's lock, starts exporting to
 * the prepared outputs, and tells the log and the service manager that psamp is ready.
 */
int daemon_start(struct daemon *daemon, const struct config *config, uint64_t fingerprint);
/* Runs the loop until each collector has answered or failed once, or for about two seconds. */
void daemon_await_collectors(struct daemon *daemon);
/*
 * Runs the loop until a signal, an error or exporter_is_done() ends it. It then exports what is
 * left, and removes the instance if that belongs to a `psamp run`.
 */
int daemon_run(struct daemon *daemon);
/* Frees everything. Returns an error if one of the outputs has failed. */
int daemon_close(struct daemon *daemon);

/*
 * Opens the outputs, the HTTP server and the Kubernetes watch that `config` asks for. Call it
 * before anything is attached, so that a failure leaves the instance unchanged. `metering` holds
 * the settings that decide what the reports contain.
 */
int daemon_prepare(struct daemon *daemon, const struct config *config,
		   const struct config *metering);
