// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Loading this object creates an instance's maps. Its one program is never attached. */
#include "maps.h"

/*
 * Adds totals to a slot that is in use. User space could only overwrite the slot, and lose what
 * is counted meanwhile. This touches the copy of its own CPU, where it cannot interrupt a hook.
 */
SEC("syscall") int psamp_carry(struct carry *carry)
{
	__u32 slot = carry->slot;
	struct counters *counters = bpf_map_lookup_elem(&psamp_counters, &slot);

	if (!counters)
		return 1;
	__sync_fetch_and_add(&counters->observed, carry->totals.observed);
#pragma unroll
	for (int i = 0; i < MAX_STAGES; i++)
		__sync_fetch_and_add(&counters->selected[i], carry->totals.selected[i]);
	for (int i = 0; i < EVENT_KINDS; i++)
		__sync_fetch_and_add(counters_event(counters, i), carry->totals.events[i]);
	return 0;
}
