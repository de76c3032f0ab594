// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * Loading this object creates an instance's maps. Its programs are never attached, but run with
 * BPF_PROG_TEST_RUN. They change counters that are in use, which user space could only overwrite.
 * Their type is one that may use a map with a lock, and their argument comes as the packet.
 */
#include "hook/maps.h"

/* The part of each slot that was counted in an earlier map. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct totals);
} psamp_carried SEC(".maps");

static __always_inline void migrate_one(__u64 total, __u64 *migrated, __u64 *counter, __u64 *number)
{
	__u64 more = total - *migrated;

	*migrated = total;
	__sync_fetch_and_add(counter, more);
	if (number)
		__sync_fetch_and_add(number, more);
}

/* Adds totals to a slot. It uses the copy of its own CPU, where it cannot interrupt a hook. */
SEC("xdp") int psamp_carry(struct xdp_md *argument)
{
	struct migration_request copy = {}, *request = &copy;
	struct counters *counters;
	struct ordered *shared;
	struct totals *migrated;

	if (bpf_xdp_load_bytes(argument, 0, request, sizeof(*request)))
		return 1;
	counters = bpf_map_lookup_elem(&psamp_counters, &request->slot);
	shared = bpf_map_lookup_elem(&psamp_ordered, &request->slot);
	migrated = bpf_map_lookup_elem(&psamp_carried, &request->slot);
	if (!counters || !shared || !migrated)
		return 1;
	migrate_one(request->totals.observed, &migrated->observed, &counters->observed,
		    &shared->numbers.entered[0]);
#pragma unroll
	for (int i = 0; i < MAX_STAGES; i++)
		migrate_one(request->totals.selected[i], &migrated->selected[i],
			    &counters->selected[i], &shared->numbers.entered[i + 1]);
	for (int i = 0; i < EVENT_KINDS; i++)
		migrate_one(request->totals.events[i], &migrated->events[i],
			    counters_event(counters, i), (void *)0);
	return 0;
}

static long rename_on_cpu(__u32 cpu, struct rename_request *request)
{
	struct counters *counters =
		bpf_map_lookup_percpu_elem(&psamp_counters, &request->slot, cpu);

	if (counters)
		__builtin_memcpy(counters->interface, request->interface,
				 sizeof(counters->interface));
	return 0;
}

/* Writes an interface's new name into a slot's label on every CPU. */
SEC("xdp") int psamp_rename(struct xdp_md *argument)
{
	struct rename_request request = {};

	return bpf_xdp_load_bytes(argument, 0, &request, sizeof(request)) ||
	       bpf_loop(request.cpu_count, rename_on_cpu, &request, 0) < 0;
}

/*
 * A countdown that was drawn in a flood could outlast it by hours, so it is discarded. That causes
 * no bias, as the distance to the next selected packet does not depend on how many have passed.
 */
static long set_level_on_cpu(__u32 cpu, struct level_request *request)
{
	struct counters *counters =
		bpf_map_lookup_percpu_elem(&psamp_counters, &request->slot, cpu);
	volatile struct sampler *state;

	if (!counters || counters->sequence_id != request->sequence_id)
		return 0;
	state = &counters->state[request->sampler % PER_CPU_SAMPLERS];
	state->level = request->level;
	state->countdown = 0;
	return 0;
}

/* Sets the level of a sequence with a budget on every CPU. */
SEC("xdp") int psamp_level(struct xdp_md *argument)
{
	struct level_request request = {};

	return bpf_xdp_load_bytes(argument, 0, &request, sizeof(request)) ||
	       bpf_loop(request.cpu_count, set_level_on_cpu, &request, 0) < 0;
}
