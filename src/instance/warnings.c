// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/warnings.h"

#include "base/log.h"
#include "base/text.h"
#include "netlink/offloads.h"

static void warn_of_hidden_tags(const struct manifest *manifest, const struct netdevs *netdevs)
{
	char quoted[SHELL_QUOTED_SIZE(IF_NAMESIZE)];
	const struct netdev *first = NULL;
	size_t count = 0;

	for_each(attachment, &manifest->attachments) {
		const struct netdev *netdev = netdevs_find(netdevs, attachment->point.ifindex);

		if (point_is_xdp(&attachment->point) && netdev &&
		    offloads_read(netdev->ifindex) & OFFLOAD_RX_VLAN && !count++)
			first = netdev;
	}
	if (first)
		log_warning(
			"%s%s may take VLAN tags off before XDP sees them; run 'ethtool -K %s rxvlan off', or use --hook tc",
			first->name, count > 1 ? " and others" : "",
			text_shell_quote(quoted, first->name));
}

static void warn_of_forwarding(const struct manifest *manifest)
{
	for_each(seq, &manifest->catalog.seqs) {
		uint32_t asked = seq->point.direction == DIRECTION_IN ? HAS_FORWARDING | HAS_RPF
								      : HAS_ROUTE | HAS_NEXT_HOPS;

		if (!seq->retired && seq->point.hook != HOOK_DROP &&
		    composite_needs(seq->composite, asked) &&
		    !netdev_sysctl_is_on(4, seq->interface, "forwarding") &&
		    !netdev_sysctl_is_on(6, seq->interface, "forwarding")) {
			log_warning(
				"%s does not forward, so the kernel looks up no route for it and only route=local can hold",
				seq->interface);
			return;
		}
	}
}

static void warn_of_filters(const struct manifest *manifest, const struct netdevs *netdevs)
{
	for_each(seq, &manifest->catalog.seqs) {
		const struct netdev *netdev = netdevs_find(netdevs, seq->point.ifindex);

		for (size_t i = 0;
		     !seq->retired && netdev && !netdev->has_ethernet && i < MAX_STAGES; i++) {
			const struct selector *selector = &seq->composite->selectors[i];

			if (!selector->raw_ip_problem)
				continue;
			log_warning(
				"'%.80s' selects nothing on links without Ethernet headers, such as %s: %s",
				selector->name, netdev->name, selector->raw_ip_problem);
			return;
		}
	}
}

static void warn_of_vrfs(const struct manifest *manifest, const struct netdevs *netdevs)
{
	uint32_t last = 0;

	for_each(attachment, &manifest->attachments) {
		const struct netdev *vrf = netdevs_find(netdevs, attachment->point.ifindex);
		char members[512] = "";

		if (!vrf || vrf->kind != NETDEV_VRF || vrf->ifindex == last ||
		    attachment->point.hook == HOOK_DROP)
			continue;
		last = vrf->ifindex;
		for_each(netdev, netdevs)
			if (netdev->master == vrf->ifindex)
				text_append(members, sizeof(members), "%s%s", *members ? ", " : "",
					    netdev->name);
		log_warning(
			"%s is a VRF, whose packets do not pass its own hooks; name its members (%s)",
			vrf->name, *members ? members : "it has none yet");
	}
}

void instance_warn_of_generic_xdp(const struct instance *instance)
{
	if (config_has_hook(&instance->settings, HOOK_XDP_GENERIC) && instance->uses_ipsec)
		log_warning(
			"this host uses IPsec, and generic XDP cannot tell decrypted packets from received ones, so psamp uses tc in its place");
	else if (config_has_hook(&instance->settings, HOOK_XDP_GENERIC) && instance->has_ifb)
		log_warning(
			"this host has an ifb device, which passes packets through generic XDP twice, so psamp uses tc in its place");
}

void instance_warn(const struct instance *instance)
{
	warn_of_hidden_tags(&instance->manifest, &instance->netdevs);
	warn_of_forwarding(&instance->manifest);
	warn_of_filters(&instance->manifest, &instance->netdevs);
	warn_of_vrfs(&instance->manifest, &instance->netdevs);
	instance_warn_of_generic_xdp(instance);
}
