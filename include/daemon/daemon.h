/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The event loop of run, export and attach's background exporter. It drains the ring into the
 * exporter, follows links and other processes' changes, and reloads on SIGHUP. It never waits for
 * the instance's lock, as whoever holds that may be waiting for this process to end.
 */
#pragma once

#include "daemon/domain_locks.h"
#include "export/exporter.h"
#include "instance/instance.h"
#include "instance/stats_map.h"
#include "kubernetes/pods.h"
#include "monitor/http.h"

struct services {
	struct http http;
	struct pods pods;
	struct watch address_watch, ipsec_watch;
	char *metrics;
	char *file, *file_target; /* the configuration's path, and where its links lead */
	uint64_t naming_due; /* 0 if the pods' names are up to date */
	uint64_t next_file_check, next_host_check, last_seq_id;
	bool told_of_hidden_pins;
};

struct daemon {
	struct instance instance;
	struct exporter exporter;
	struct services services;
	struct domain_locks domain_locks;
	const struct invocation *invocation;

	struct ring_buffer *ring;
	struct stats_map *stats_map;
	struct watch signal_watch, ring_watch, netdev_watch;
	int signals, ring_fd;
	size_t budget; /* the bytes that this drain may still take */
	uint64_t tai_offset, last_sample, last_flush, next_attempt;
	uint64_t orphans;
	bool stopping, reload_wanted, backlog, had_terminal;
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
/* Brings the catalog's totals and the outputs' books up to date. */
void daemon_read_totals(struct daemon *daemon);

/* Tells the ways in which background exporters were started apart. */
uint64_t daemon_fingerprint(const struct config *config);
int daemon_check_background(const struct config *config);

/* For the files of src/server: */
static inline struct catalog *catalog_of(struct daemon *daemon)
{
	return &daemon->instance.manifest.catalog;
}

int daemon_take_sample(void *context, void *data, size_t size);
void daemon_drain(void *context);
/* Follows what another process has changed. */
void daemon_refresh(struct daemon *daemon);
void daemon_announce(struct daemon *daemon);
void daemon_declare_own_traffic(void *context);
void daemon_reload(struct daemon *daemon);

int services_open(struct daemon *daemon, const struct config *config);
/* Call it again if services.http.busy_port kept it from listening. */
int services_listen(struct daemon *daemon);
/* Starts and stops services as the two options say. If it fails, some may be as they were. */
int services_configure(struct daemon *daemon, const char *metrics, bool kubernetes);
/* Looks, every so often, for changes of the host that no event tells. */
void services_check_host(struct daemon *daemon, uint64_t now);
/* After any change of the instance. */
void services_follow(struct daemon *daemon);
/* With the instance locked. */
int services_name_pods(struct daemon *daemon);
bool services_file_was_swapped(struct daemon *daemon, uint64_t now);
void services_close(struct daemon *daemon);
