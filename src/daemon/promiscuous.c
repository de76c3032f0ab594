// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/promiscuous.h"

#include <linux/if_packet.h>
#include <unistd.h>

#include "base/log.h"

int promiscuous_configure(struct promiscuous *promiscuous, bool is_wanted)
{
	if (promiscuous->is_open == is_wanted)
		return 0;
	if (!is_wanted) {
		close(promiscuous->fd);
		free(promiscuous->ifindexes.items);
		*promiscuous = (struct promiscuous){};
		return 0;
	}
	promiscuous->fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	promiscuous->is_open = promiscuous->fd >= 0;
	if (!promiscuous->is_open)
		return fail(
			last_error(),
			"--promiscuous: cannot open a packet socket (%m); psamp needs CAP_NET_RAW and AF_PACKET for it");
	return 0;
}

static int compare_indexes(const void *a, const void *b)
{
	return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static int change_membership(int fd, int option, uint32_t ifindex)
{
	struct packet_mreq request = { .mr_ifindex = (int)ifindex, .mr_type = PACKET_MR_PROMISC };

	return setsockopt(fd, SOL_PACKET, option, &request, sizeof(request)) ? last_error() : 0;
}

void promiscuous_update(struct promiscuous *promiscuous, const struct instance *instance)
{
	typeof(promiscuous->ifindexes) wanted = {};

	if (!promiscuous->is_open || !instance_is_local(instance))
		return;
	for_each(attachment, &instance->manifest.attachments)
		if (!wanted.count || wanted.items[wanted.count - 1] != attachment->point.ifindex)
			*list_add(&wanted) = attachment->point.ifindex;
	list_sort(&wanted, compare_indexes);
	for_each(ifindex, &promiscuous->ifindexes)
		if (!list_find(&wanted, ifindex, compare_indexes))
			change_membership(promiscuous->fd, PACKET_DROP_MEMBERSHIP, *ifindex);
	for_each(ifindex, &wanted) {
		int err = list_find(&promiscuous->ifindexes, ifindex, compare_indexes)
				  ? 0
				  : change_membership(promiscuous->fd, PACKET_ADD_MEMBERSHIP,
						      *ifindex);

		if (err && err != -ENODEV)
			log_warning("cannot make interface %u promiscuous: %m", *ifindex);
	}
	free(promiscuous->ifindexes.items);
	promiscuous->ifindexes = wanted;
}
