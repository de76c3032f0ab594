// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Loading this object creates an instance's maps. Its one program is never attached. */
#include "maps.h"

/*
 * Adds totals to a slot that is in use. User space could only overwrite the slot, and lose what
 * is counted meanwhile. This touches the copy of its own CPU, where it cannot interrupt a hook.
 * Its type is one that may use a map with a lock, and its argument comes as the packet.
 */
SEC("xdp") int psamp_carry(struct xdp_md *argument)
{
	struct carry copy = {}, *carry = &copy;
	struct counters *counters;
	struct ordered *shared;

	if (bpf_xdp_load_bytes(argument, 0, carry, sizeof(*carry)))
		return 1;
	counters = bpf_map_lookup_elem(&psamp_counters, &carry->slot);
	shared = bpf_map_lookup_elem(&psamp_ordered, &carry->slot);
	if (!counters || !shared)
		return 1;
	__sync_fetch_and_add(&shared->numbers.entered[0], carry->totals.observed);
	for (int i = 0; i < MAX_STAGES; i++)
		__sync_fetch_and_add(&shared->numbers.entered[i + 1], carry->totals.selected[i]);
	__sync_fetch_and_add(&counters->observed, carry->totals.observed);
#pragma unroll
	for (int i = 0; i < MAX_STAGES; i++)
		__sync_fetch_and_add(&counters->selected[i], carry->totals.selected[i]);
	for (int i = 0; i < EVENT_KINDS; i++)
		__sync_fetch_and_add(counters_event(counters, i), carry->totals.events[i]);
	return 0;
}
