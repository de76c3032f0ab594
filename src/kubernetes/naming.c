// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/naming.h"

#include <string.h>

#include "netlink/peer.h"

/* This is the state of the search for the pod behind one interface. */
struct search {
	uint32_t ifindex;
	struct pods *pods;
	struct pod *found;
};

/*
 * Returns true if `pod` is a better match than `other`, which may be NULL. The API may show an old
 * pod and a new one with the same address for a while. A pod that is not terminating is preferred,
 * and then the newer one.
 */
static bool is_likelier(const struct pod *pod, const struct pod *other)
{
	if (!other || pod->terminating != other->terminating)
		return !other || other->terminating;
	return strcmp(pod->created, other->created) > 0;
}

static void try_address(void *context, uint32_t family, uint128_t address)
{
	struct search *search = context;

	/*
	 * A pod that was found behind another interface is skipped. It no longer has this address,
	 * even if the API has not said so yet.
	 */
	for_each(pod, &search->pods->all)
		for (size_t i = 0; i < POD_ADDRESSES; i++)
			if (pod->addresses[i].family == family &&
			    pod->addresses[i].words[0] == address >> 64 &&
			    pod->addresses[i].words[1] == (uint64_t)address &&
			    (!pod->ifindex || pod->ifindex == search->ifindex) &&
			    is_likelier(pod, search->found))
				search->found = pod;
}

void naming_find(struct pods *pods, bool (*is_wanted)(const void *context, uint32_t ifindex),
		 const void *context, struct pod_names *names)
{
	struct peers peers = {};

	if (pods->all.count)
		peers_list(&peers);
	for_each(peer, &peers) {
		struct search search = { .ifindex = peer->ifindex, .pods = pods };

		if (is_wanted(context, peer->ifindex))
			peer_list_addresses(peer, try_address, &search);
		if (!search.found)
			continue;
		search.found->ifindex = peer->ifindex;
		*list_add(names) = (struct pod_name){ .ifindex = peer->ifindex,
						      .name = string_copy(search.found->name) };
	}
	free(peers.items);
}
