// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/host_watch.h"

#include <sys/epoll.h>
#include <unistd.h>

#include "base/log.h"
#include "instance/apply.h"
#include "loader/host_state.h"
#include "netlink/local_routes.h"
#include "netlink/netlink.h"
#include "netlink/xfrm.h"

#define CHECK_PERIOD (2 * SECOND)
#define NETKIT_CHECK_PERIOD (250 * MILLISECOND)

static void copy_addresses(void *context)
{
	struct host_watch *host = context;

	netlink_drain(host->addresses.fd);
	host_copy_local_routes(&host->instance->maps, &host->instance->netdevs);
}

static void note_changes(struct instance *instance)
{
	instance->netdevs.changed |= host_has_changed(&instance->maps, instance->uses_ipsec) ||
				     host_forwards() != instance->manifest.host_forwards;
}

static void read_ipsec_events(void *context)
{
	struct host_watch *host = context;

	netlink_drain(host->ipsec.fd);
	note_changes(host->instance);
}

static void watch_ipsec(struct host_watch *host)
{
	bool has_generic_xdp = false;
	int fd;

	if (host->ipsec.events || host->instance->uses_ipsec)
		return;
	for_each(attachment, &host->instance->manifest.attachments)
		has_generic_xdp |= attachment->point.hook == HOOK_XDP_GENERIC;
	/*
	 * Generic XDP would report decrypted packets until psamp notices IPsec. With that hook,
	 * psamp therefore subscribes to IPsec events even if the kernel has to load a module for
	 * it.
	 */
	fd = xfrm_watch(has_generic_xdp);
	host->ipsec = (struct watch){ .ready = read_ipsec_events, .context = host };
	if (fd >= 0 && loop_watch(&host->ipsec, fd, EPOLLIN))
		close(fd);
}

static void check_netkit(struct instance *instance)
{
	for_each(attachment, &instance->manifest.attachments) {
		if (!instance_must_move(instance, attachment))
			continue;
		netdevs_find(&instance->netdevs, attachment->point.ifindex)->checked = false;
		instance->netdevs.changed = true;
	}
}

void host_watch_tick(struct host_watch *host, uint64_t now)
{
	struct instance *instance = host->instance;

	if (now >= host->next_netkit_check && instance_is_local(instance)) {
		host->next_netkit_check = now + NETKIT_CHECK_PERIOD;
		check_netkit(instance);
	}
	if (now < host->next_check)
		return;
	host->next_check = now + CHECK_PERIOD;
	if (instance_is_local(instance)) {
		watch_ipsec(host);
		note_changes(instance);
	}
	if (!host->warned_of_hidden_pins && pins_are_hidden(&instance->pins))
		log_warning(
			"a change of the mounts has hidden %s, so other psamp commands cannot find this instance; it goes on until it is stopped by a signal",
			instance->pins.path);
	host->warned_of_hidden_pins = pins_are_hidden(&instance->pins);
}

void host_watch_update(struct host_watch *host)
{
	const struct instance *instance = host->instance;
	struct plan_settings settings = config_plan_settings(&instance->settings);
	uint32_t needs =
		settings.lookups | (instance->manifest.host_forwards ? settings.router_lookups : 0);
	int fd;

	host->next_check = 0;
	for_each(composite, &instance->manifest.catalog.composites)
		needs |= (*composite)->needs;
	if (host->addresses.events || !instance_is_local(instance) ||
	    !(needs & HAS_FORWARDING || config_has_hook(&instance->settings, HOOK_DROP)))
		return;
	fd = local_routes_watch();
	host->addresses = (struct watch){ .ready = copy_addresses, .context = host };
	if (fd >= 0 && !loop_watch(&host->addresses, fd, EPOLLIN))
		copy_addresses(host);
}

static void close_watch(struct watch *watch)
{
	int fd = watch->events ? watch->fd : -1;

	loop_unwatch(watch);
	if (fd >= 0)
		close(fd);
}

void host_watch_close(struct host_watch *host)
{
	close_watch(&host->addresses);
	close_watch(&host->ipsec);
}
