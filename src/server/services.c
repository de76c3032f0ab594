// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* What an exporter does on the side: metrics, pod names, the host's addresses, a swapped file. */
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "kernel/host.h"
#include "kernel/local.h"
#include "kernel/netlink.h"
#include "kubernetes/naming.h"
#include "monitor/metrics.h"
#include "server/server.h"

/* Pods come and go in bursts, and one look at the links serves them all. */
#define NAMING_DELAY (50 * MILLISECOND)
#define FILE_CHECK_PERIOD (500 * MILLISECOND)

#define HOST_CHECK_PERIOD (2 * SECOND)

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

	netlink_drain(server->services.address_watch.fd);
	local_copy(&server->instance.store);
}

static void follow_host(struct instance *instance)
{
	instance->links.changed |= host_has_changed(&instance->store, instance->uses_ipsec);
}

static void read_ipsec_events(void *context)
{
	struct server *server = context;

	netlink_drain(server->services.ipsec_watch.fd);
	follow_host(&server->instance);
}

/* Generic XDP would report cleartext until psamp notices IPsec, so for it no event may be missed.
 */
static void watch_ipsec(struct server *server)
{
	bool generic = false;
	int fd;

	if (server->services.ipsec_watch.events || server->instance.uses_ipsec)
		return;
	for_each(attachment, &server->instance.manifest.attachments)
		generic |= attachment->site.hook == HOOK_XDP_GENERIC;
	fd = host_watch_ipsec(generic);
	if (fd >= 0 && loop_watch(&server->services.ipsec_watch, fd, EPOLLIN))
		close(fd);
}

void services_check_host(struct server *server, uint64_t now)
{
	struct services *services = &server->services;
	struct instance *instance = &server->instance;

	if (now < services->next_host_check)
		return;
	services->next_host_check = now + HOST_CHECK_PERIOD;
	if (instance_is_local(instance)) {
		watch_ipsec(server);
		follow_host(instance);
	}
	if (!services->told_of_hidden_pins && pins_are_hidden(&instance->pins))
		log_warning(
			"a change of the mounts has hidden %s, so other psamp commands cannot find this instance; it goes on until it is stopped by a signal",
			instance->pins.path);
	services->told_of_hidden_pins = pins_are_hidden(&instance->pins);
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

	services->http = (struct http){ .write_metrics = write_metrics,
					.is_ready = is_ready,
					.context = server,
					.busy_port = services->http.busy_port };
	services->address_watch = (struct watch){ .ready = copy_addresses, .context = server };
	services->ipsec_watch = (struct watch){ .ready = read_ipsec_events, .context = server };
	if (config->path) {
		services->file = file_path_from(config->directory, config->path);
		services->file_target = realpath(services->file, NULL);
	}
	return services_configure(server, config->metrics, config->kubernetes);
}

int services_configure(struct server *server, const char *metrics, bool kubernetes)
{
	struct services *services = &server->services;
	int err;

	if (strcmp(metrics ?: "", services->metrics ?: "") != 0) {
		http_close(&services->http);
		services->http.port = 0;
		string_set(&services->metrics, metrics);
	}
	if (!kubernetes)
		pods_close(&services->pods);
	/* This also takes away the names that an earlier exporter has left. */
	plan_naming(server);
	err = services_listen(server);
	if (!err && kubernetes && !services->pods.client)
		err = pods_open(&services->pods, plan_naming, server);
	return err;
}

/* Once a configuration has asked for routes, the host's addresses are followed. */
static void watch_addresses(struct server *server)
{
	const struct instance *instance = &server->instance;
	uint32_t needs = config_plan_settings(&instance->settings).look_ups;
	int fd;

	for_each(sequence, &instance->manifest.catalog.sequences)
		needs |= (*sequence)->needs;
	if (server->services.address_watch.events || !instance_is_local(instance) ||
	    !(needs & HAS_FORWARDING || config_has_hook(&instance->settings, HOOK_DROP)))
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
	services->next_host_check = 0;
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

static void close_watch(struct watch *watch)
{
	int fd = watch->events ? watch->fd : -1;

	loop_unwatch(watch);
	if (fd >= 0)
		close(fd);
}

void services_close(struct server *server)
{
	struct services *services = &server->services;

	http_close(&services->http);
	pods_close(&services->pods);
	close_watch(&services->address_watch);
	close_watch(&services->ipsec_watch);
	free(services->metrics);
	free(services->file);
	free(services->file_target);
	*services = (struct services){};
}
