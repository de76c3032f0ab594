// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/host_state.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "loader/secpath.h"
#include "netlink/local_routes.h"
#include "netlink/xfrm.h"

static bool uses_srv6(void)
{
	return netdev_sysctl_is_on(6, "all", "seg6_enabled") ||
	       netdev_sysctl_is_on(6, "all", "rpl_seg_enabled");
}

bool host_forwards(void)
{
	return netdev_sysctl_is_on(4, "all", "forwarding") ||
	       netdev_sysctl_is_on(6, "all", "forwarding");
}

bool host_has_changed(const struct maps *maps, bool used_ipsec)
{
	return (!used_ipsec && host_uses_ipsec(maps)) ||
	       (maps->host_state && !maps->host_state->uses_srv6 && uses_srv6());
}

void host_publish(const struct maps *maps, const struct netdevs *netdevs, bool uses_ipsec)
{
	struct host_state *host = maps->host_state;
	uint32_t ifb_indexes[IFB_SLOTS] = {};
	bool has_ifb = false;

	if (!host)
		return;
	if (uses_ipsec) {
		host->uses_ipsec = true;
		if (!host->secpath.extensions)
			secpath_find_offsets(&host->secpath);
	}
	if (uses_srv6())
		host->uses_srv6 = true;
	for_each(netdev, netdevs) {
		if (netdev->kind != NETDEV_IFB)
			continue;
		ifb_indexes[netdev->ifindex % IFB_SLOTS] = netdev->ifindex;
		has_ifb = true;
	}
	memcpy(host->ifb_indexes, ifb_indexes, sizeof(ifb_indexes));
	host->has_ifb = has_ifb;
}

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct local_key));
}

int host_copy_local_routes(const struct maps *maps, const struct netdevs *netdevs)
{
	struct local_entries wanted = {};
	LIST(struct local_key) present = {};
	int err = local_routes_read(&wanted, netdevs);
	bool has_vrfs = false;
	struct local_key key;

	list_sort(&wanted, compare_keys);
	while (!err &&
	       !bpf_map_get_next_key(
		       maps->local, present.count ? &present.items[present.count - 1] : NULL, &key))
		*list_add(&present) = key;
	for_each(old, &present)
		if (!list_find(&wanted, &(struct local_entry){ .key = *old }, compare_keys))
			bpf_map_delete_elem(maps->local, old);
	for_each(new, &wanted) {
		err = err ?: bpf_map_update_elem(maps->local, &new->key, &new->value, BPF_ANY);
		has_vrfs |= new->key.space == LOCAL_SPACE_MEMBERS;
	}
	if (maps->host_state)
		maps->host_state->has_vrfs = has_vrfs;
	free(wanted.items);
	free(present.items);
	return err ? fail(err, "cannot note the host's addresses, of which %d fit: %s",
			  MAX_LOCAL_PREFIXES, strerror(-err))
		   : 0;
}

bool host_uses_ipsec(const struct maps *maps)
{
	return (maps->host_state && maps->host_state->uses_ipsec) || xfrm_is_in_use();
}
