// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* What an exporter does on the side: metrics, pod names, the host's addresses, a swapped file. */
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "kernel/local.h"
#include "kubernetes/naming.h"
#include "monitor/metrics.h"
#include "server/server.h"

/* Pods come and go in bursts, and one look at the links serves them all. */
#define NAMING_DELAY (50 * MILLISECOND)
#define FILE_CHECK_PERIOD (500 * MILLISECOND)

static void write_metrics(void *context, FILE *file)
{
	struct server *server = context;

	server_read_totals(server);
	metrics_write(file, &server->instance, &server->exporter);
	if (server->services.pods.client)
		metrics_write_gauge(file, "kubernetes_up", "1 while the API server answers.",
				    server->services.pods.in_touch);
}

static bool is_ready(void *context)
{
	const struct server *server = context;

	return server->instance.manifest.attachments.count && !server->stopping;
}

static void plan_naming(void *context)
{
	struct services *services = &((struct server *)context)->services;

	services->naming_due = services->naming_due ?: clock_monotonic() + NAMING_DELAY;
}

static void copy_addresses(void *context)
{
	struct server *server = context;

	local_drain(server->services.address_watch.fd);
	local_copy(&server->instance.store);
}

int services_listen(struct server *server)
{
	struct services *services = &server->services;

	return services->metrics && !services->http.daemon
		       ? http_open(&services->http, services->metrics)
		       : 0;
}

int services_open(struct server *server, const struct config *config)
{
	struct services *services = &server->services;

	services->http = (struct http){ write_metrics, is_ready, server, services->http.busy_port };
	services->address_watch = (struct watch){ copy_addresses, server };
	string_set(&services->metrics, config->metrics);
	if (config->path) {
		services->file = file_path_from(config->directory, config->path);
		services->file_target = realpath(services->file, NULL);
	}
	/* This also takes away the names that an earlier exporter has left. */
	plan_naming(server);
	return services_listen(server)
		       ?: config->kubernetes ? pods_open(&services->pods, plan_naming, server)
					     : 0;
}

void services_check_reload(const struct server *server, const struct config *config)
{
	if (strcmp(config->metrics ?: "", server->services.metrics ?: "") != 0 ||
	    config->kubernetes != !!server->services.pods.client)
		log_warning("--metrics and --kubernetes stay as they are until psamp starts again");
}

/* Once a configuration has asked for routes, the host's addresses are followed. */
static void watch_addresses(struct server *server)
{
	const struct instance *instance = &server->instance;
	uint32_t needs = config_plan_settings(&instance->settings).look_ups;
	int fd;

	for_each(sequence, &instance->manifest.catalog.sequences)
		needs |= (*sequence)->needs;
	if (server->services.address_watch.events || !(needs & HAS_FORWARDING) ||
	    !instance_is_local(instance))
		return;
	fd = local_watch();
	if (fd >= 0 && !loop_watch(&server->services.address_watch, fd, EPOLLIN))
		copy_addresses(server);
}

void services_follow(struct server *server)
{
	struct services *services = &server->services;
	uint64_t last_use = server->instance.manifest.catalog.last_use_id;

	watch_addresses(server);
	if (services->pods.client && last_use != services->last_use)
		plan_naming(server);
	services->last_use = last_use;
}

int services_name_pods(struct server *server)
{
	struct catalog *catalog = &server->instance.manifest.catalog;
	struct pod_names names = {};

	server->services.naming_due = 0;
	naming_find(&server->services.pods, catalog, &names);
	return catalog_set_pods(catalog, &names) ? instance_publish(&server->instance) : 0;
}

/* Kubernetes swaps a symbolic link. A file that is edited in place may be half written. */
bool services_file_was_swapped(struct server *server, uint64_t now)
{
	struct services *services = &server->services;
	char *target;
	bool swapped;

	if (!services->file_target || now < services->next_file_check)
		return false;
	services->next_file_check = now + FILE_CHECK_PERIOD;
	target = realpath(services->file, NULL);
	swapped = target && strcmp(target, services->file_target) != 0;
	if (swapped)
		string_set(&services->file_target, target);
	free(target);
	return swapped;
}

void services_close(struct server *server)
{
	struct services *services = &server->services;
	int fd = services->address_watch.events ? services->address_watch.fd : -1;

	http_close(&services->http);
	pods_close(&services->pods);
	loop_unwatch(&services->address_watch);
	if (fd >= 0)
		close(fd);
	free(services->metrics);
	free(services->file);
	free(services->file_target);
	*services = (struct services){};
}
