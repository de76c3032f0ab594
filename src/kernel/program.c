// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/program.h"

#include <bpf/bpf.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "drop.skel.h"
#include "kernel/drop.h"
#include "kernel/host.h"
#include "kernel/links.h"
#include "selection/reason.h"
#include "tc.skel.h"
#include "xdp.skel.h"

/* The three skeletons differ in little but their types. */
#define OPEN_SKELETON(name, program, rodata_plan)                                            \
	({                                                                                   \
		struct name##_bpf *opened = (program)->name##_skeleton = name##_bpf__open(); \
                                                                                             \
		if (opened)                                                                  \
			opened->rodata->plan = *(rodata_plan);                               \
		opened ? opened->skeleton : NULL;                                            \
	})

static enum hook kind_of(const struct site *site)
{
	return site->hook == HOOK_XDP_GENERIC ? HOOK_XDP : site->hook;
}

static int prepare_maps(struct bpf_object *object, const struct store *store,
			const struct plan *plan)
{
	struct bpf_map *holds = bpf_object__find_map_by_name(object, "psamp_holds");
	struct bpf_map *table = bpf_object__find_map_by_name(object, "psamp_as_table");

	return store_share(store, object) ?: bpf_map__set_max_entries(holds, MAX(plan->hold_buckets, 1))
		?: store->as_table >= 0 ? bpf_map__reuse_fd(table, store->as_table) : 0;
}

static int load(struct program *program, const struct store *store, const struct plan *plan)
{
	struct bpf_object_skeleton *skeleton =
		program->kind == HOOK_TC    ? OPEN_SKELETON(tc, program, plan)
		: program->kind == HOOK_XDP ? OPEN_SKELETON(xdp, program, plan)
					    : OPEN_SKELETON(drop, program, plan);
	struct bpf_program *entry = skeleton ? *skeleton->progs->prog : NULL;
	int err;

	if (!skeleton)
		return last_error();
	if (program->kind == HOOK_XDP)
		bpf_program__set_flags(entry, BPF_F_XDP_HAS_FRAGS);
	err = prepare_maps(*skeleton->obj, store, plan) ?: bpf_object__load_skeleton(skeleton);
	program->fd = bpf_program__fd(entry);
	program->far_points = bpf_object__find_map_fd_by_name(
		*skeleton->obj, program->kind == HOOK_DROP ? "psamp_drops" : "psamp_far");
	if (program->kind != HOOK_DROP)
		program->near_points = program->kind == HOOK_TC
					       ? program->tc_skeleton->bss->near_points
					       : program->xdp_skeleton->bss->near_points;
	return err;
}

int program_load(struct program **loaded, const struct store *store,
		 const struct plan_settings *settings, const struct site *site,
		 struct sequence *const *sequences, size_t count)
{
	struct program *program = memory_zeroed(sizeof(*program));
	struct plan *plan = memory_zeroed(sizeof(*plan));
	struct bpf_prog_info info = {};
	uint64_t network_namespace = 0;
	int err = site->hook == HOOK_DROP ? links_namespace(&network_namespace) : 0;

	*program =
		(struct program){ .kind = kind_of(site), .direction = site->direction, .link = -1 };
	for (; program->count < count; program->count++)
		program->sequences[program->count] = sequence_get(sequences[program->count]);
	plan_build(plan, settings, site->direction, sequences, count);
	if (site->hook == HOOK_DROP) {
		arc4random_buf(&program->owner, sizeof(program->owner));
		plan->owner = program->owner;
		plan->network_namespace = network_namespace;
		reason_fill_plan(plan);
	}
	if (site->hook == HOOK_TC)
		host_probe_helpers(plan);
	err = err ?: load(program, store, plan);
	free(plan);
	if (!err)
		err = bpf_obj_get_info_by_fd(program->fd, &info, &(uint32_t){ sizeof(info) });
	if (err) {
		program_free(program);
		return store_load_failed(site->hook == HOOK_DROP
						 ? "the drop hook, which takes BTF and no lockdown"
						 : "the program",
					 err);
	}
	program->id = info.id;
	*loaded = program;
	return 0;
}

bool program_serves(const struct program *program, const struct site *site,
		    struct sequence *const *sequences, size_t count)
{
	return program->kind == kind_of(site) && program->direction == site->direction &&
	       program->count == count &&
	       !memcmp(program->sequences, sequences, count * sizeof(struct sequence *));
}

void program_free(struct program *program)
{
	for (size_t i = 0; i < program->count; i++)
		sequence_put(program->sequences[i]);
	if (program->link >= 0)
		close(program->link);
	xdp_bpf__destroy(program->xdp_skeleton);
	tc_bpf__destroy(program->tc_skeleton);
	drop_bpf__destroy(program->drop_skeleton);
	free(program);
}

int program_set_point(const struct program *program, const struct point *point)
{
	struct point *near;
	int err;

	if (program->kind == HOOK_DROP)
		return drop_set_point(program, point);
	near = &program->near_points[point->ifindex % NEAR_POINTS];
	if (near->ifindex && near->ifindex != point->ifindex) {
		err = bpf_map_update_elem(program->far_points, &point->ifindex, point, BPF_ANY);
		return err ? fail(err, "cannot note interface %u: %s", point->ifindex,
				  strerror(-err))
			   : 0;
	}
	near->flags = point->flags;
	memcpy(near->slots, point->slots, sizeof(near->slots));
	/* The index goes last: the program trusts the rest once it sees that. */
	__atomic_store_n(&near->ifindex, point->ifindex, __ATOMIC_RELEASE);
	return 0;
}

void program_clear_point(const struct program *program, uint32_t ifindex)
{
	struct point *near;

	if (program->kind == HOOK_DROP)
		return;
	near = &program->near_points[ifindex % NEAR_POINTS];
	if (near->ifindex == ifindex)
		__atomic_store_n(&near->ifindex, 0, __ATOMIC_RELEASE);
	else
		bpf_map_delete_elem(program->far_points, &ifindex);
}
