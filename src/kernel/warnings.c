// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Settings of the host that keep an instance from seeing what it was asked to. */
#include "base/log.h"
#include "kernel/layout.h"

void layout_warn_of_hidden_tags(const struct manifest *manifest, const struct links *links)
{
	const struct link *first = NULL;
	size_t count = 0;

	for_each(attachment, &manifest->attachments) {
		const struct link *link = links_find(links, attachment->site.ifindex);

		if (site_is_xdp(&attachment->site) && link && links_strips_tags(link) && !count++)
			first = link;
	}
	if (first)
		log_warning(
			"%s%s may take VLAN tags off before XDP sees them; run 'ethtool -K %s rxvlan off', or use --hook tc",
			first->name, count > 1 ? " and others" : "", first->name);
}

void layout_warn_of_forwarding(const struct manifest *manifest)
{
	for_each(use, &manifest->catalog.uses) {
		uint32_t asked = use->site.direction == DIRECTION_IN ? HAS_FORWARDING | HAS_RPF
								     : HAS_ROUTE | HAS_NEXT_HOPS;

		if (!use->retired && use->site.hook != HOOK_DROP &&
		    sequence_needs(use->sequence, asked) && !links_forwards(use->interface)) {
			log_warning(
				"%s does not forward, so the kernel looks up no route for it and only route=local can hold",
				use->interface);
			return;
		}
	}
}
