// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* What an exporter does on the side: metrics, pod names, the host's addresses, a swapped file. */
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "daemon/daemon.h"
#include "kubernetes/naming.h"
#include "loader/host_state.h"
#include "monitor/metrics.h"
#include "netlink/local_routes.h"
#include "netlink/netlink.h"

/* Pods come and go in bursts, and one look at the links serves them all. */
#define NAMING_DELAY (50 * MILLISECOND)
#define FILE_CHECK_PERIOD (500 * MILLISECOND)

#define HOST_CHECK_PERIOD (2 * SECOND)

static void write_metrics(void *context, FILE *file)
{
	struct daemon *daemon = context;

	daemon_read_totals(daemon);
	metrics_write(file, &daemon->instance, &daemon->exporter);
	if (daemon->services.pods.client)
		metrics_write_gauge(file, "kubernetes_up", "1 while the API server answers.",
				    daemon->services.pods.in_touch);
}

static bool is_ready(void *context)
{
	const struct daemon *daemon = context;

	return daemon->instance.manifest.attachments.count && !daemon->stopping;
}

static void plan_naming(void *context)
{
	struct services *services = &((struct daemon *)context)->services;

	services->naming_due = services->naming_due ?: clock_monotonic() + NAMING_DELAY;
}

static void copy_addresses(void *context)
{
	struct daemon *daemon = context;

	netlink_drain(daemon->services.address_watch.fd);
	local_copy(&daemon->instance.maps);
}

static void follow_host(struct instance *instance)
{
	instance->netdevs.changed |= host_has_changed(&instance->maps, instance->uses_ipsec);
}

static void read_ipsec_events(void *context)
{
	struct daemon *daemon = context;

	netlink_drain(daemon->services.ipsec_watch.fd);
	follow_host(&daemon->instance);
}

/* Generic XDP would report cleartext until psamp notices IPsec, so for it no event may be missed.
 */
static void watch_ipsec(struct daemon *daemon)
{
	bool generic = false;
	int fd;

	if (daemon->services.ipsec_watch.events || daemon->instance.uses_ipsec)
		return;
	for_each(attachment, &daemon->instance.manifest.attachments)
		generic |= attachment->point.hook == HOOK_XDP_GENERIC;
	fd = host_watch_ipsec(generic);
	if (fd >= 0 && loop_watch(&daemon->services.ipsec_watch, fd, EPOLLIN))
		close(fd);
}

void services_check_host(struct daemon *daemon, uint64_t now)
{
	struct services *services = &daemon->services;
	struct instance *instance = &daemon->instance;

	if (now < services->next_host_check)
		return;
	services->next_host_check = now + HOST_CHECK_PERIOD;
	if (instance_is_local(instance)) {
		watch_ipsec(daemon);
		follow_host(instance);
	}
	if (!services->told_of_hidden_pins && pins_are_hidden(&instance->pins))
		log_warning(
			"a change of the mounts has hidden %s, so other psamp commands cannot find this instance; it goes on until it is stopped by a signal",
			instance->pins.path);
	services->told_of_hidden_pins = pins_are_hidden(&instance->pins);
}

int services_listen(struct daemon *daemon)
{
	struct services *services = &daemon->services;

	return services->metrics && !services->http.daemon
		       ? http_open(&services->http, services->metrics)
		       : 0;
}

int services_open(struct daemon *daemon, const struct config *config)
{
	struct services *services = &daemon->services;

	services->http = (struct http){ .write_metrics = write_metrics,
					.is_ready = is_ready,
					.context = daemon,
					.busy_port = services->http.busy_port };
	services->address_watch = (struct watch){ .ready = copy_addresses, .context = daemon };
	services->ipsec_watch = (struct watch){ .ready = read_ipsec_events, .context = daemon };
	if (config->path) {
		services->file = file_path_from(config->directory, config->path);
		services->file_target = realpath(services->file, NULL);
	}
	return services_configure(daemon, config->metrics, config->kubernetes);
}

int services_configure(struct daemon *daemon, const char *metrics, bool kubernetes)
{
	struct services *services = &daemon->services;
	int err;

	if (strcmp(metrics ?: "", services->metrics ?: "") != 0) {
		http_close(&services->http);
		services->http.port = 0;
		string_set(&services->metrics, metrics);
	}
	if (!kubernetes)
		pods_close(&services->pods);
	/* This also takes away the names that an earlier exporter has left. */
	plan_naming(daemon);
	err = services_listen(daemon);
	if (!err && kubernetes && !services->pods.client)
		err = pods_open(&services->pods, plan_naming, daemon);
	return err;
}

/* Once a configuration has asked for routes, the host's addresses are followed. */
static void watch_addresses(struct daemon *daemon)
{
	const struct instance *instance = &daemon->instance;
	uint32_t needs = config_plan_settings(&instance->settings).lookups;
	int fd;

	for_each(composite, &instance->manifest.catalog.composites)
		needs |= (*composite)->needs;
	if (daemon->services.address_watch.events || !instance_is_local(instance) ||
	    !(needs & HAS_FORWARDING || config_has_hook(&instance->settings, HOOK_DROP)))
		return;
	fd = local_watch();
	if (fd >= 0 && !loop_watch(&daemon->services.address_watch, fd, EPOLLIN))
		copy_addresses(daemon);
}

void services_follow(struct daemon *daemon)
{
	struct services *services = &daemon->services;
	uint64_t last_seq_id = daemon->instance.manifest.catalog.last_seq_id;

	watch_addresses(daemon);
	services->next_host_check = 0;
	if (services->pods.client && last_seq_id != services->last_seq_id)
		plan_naming(daemon);
	services->last_seq_id = last_seq_id;
}

int services_name_pods(struct daemon *daemon)
{
	struct catalog *catalog = &daemon->instance.manifest.catalog;
	struct pod_names names = {};

	daemon->services.naming_due = 0;
	naming_find(&daemon->services.pods, catalog, &names);
	return catalog_set_pods(catalog, &names) ? instance_publish(&daemon->instance) : 0;
}

/* Kubernetes swaps a symbolic link. A file that is edited in place may be half written. */
bool services_file_was_swapped(struct daemon *daemon, uint64_t now)
{
	struct services *services = &daemon->services;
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

void services_close(struct daemon *daemon)
{
	struct services *services = &daemon->services;

	http_close(&services->http);
	pods_close(&services->pods);
	close_watch(&services->address_watch);
	close_watch(&services->ipsec_watch);
	free(services->metrics);
	free(services->file);
	free(services->file_target);
	*services = (struct services){};
}
