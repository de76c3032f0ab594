// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/program.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "tc.skel.h"
#include "xdp.skel.h"

static int share_maps(struct bpf_object *object, const struct store *store)
{
	return bpf_map__reuse_fd(bpf_object__find_map_by_name(object, "psamp_ring"), store->ring) ?: bpf_map__reuse_fd(bpf_object__find_map_by_name(object, "psamp_own"), store->own)
		?: bpf_map__reuse_fd(bpf_object__find_map_by_name(object, "psamp_counters"),
				     store->counters)
		?: bpf_map__reuse_fd(bpf_object__find_map_by_name(object, "psamp_ordered"),
				     store->ordered);
}

static int load_xdp(struct program *program, const struct store *store, const struct plan *plan)
{
	struct xdp_bpf *object = program->xdp_object = xdp_bpf__open();
	int err;

	if (!object)
		return last_error();
	object->rodata->plan = *plan;
	bpf_program__set_flags(object->progs.psamp_xdp, BPF_F_XDP_HAS_FRAGS);
	err = share_maps(object->obj, store) ?: xdp_bpf__load(object);
	program->fd = bpf_program__fd(object->progs.psamp_xdp);
	program->near_points = object->bss->near_points;
	program->far_points = bpf_map__fd(object->maps.psamp_far);
	return err;
}

static int load_tc(struct program *program, const struct store *store, const struct plan *plan)
{
	struct tc_bpf *object = program->tc_object = tc_bpf__open();
	int err;

	if (!object)
		return last_error();
	object->rodata->plan = *plan;
	err = share_maps(object->obj, store) ?: tc_bpf__load(object);
	program->fd = bpf_program__fd(object->progs.psamp_tc);
	program->near_points = object->bss->near_points;
	program->far_points = bpf_map__fd(object->maps.psamp_far);
	return err;
}

int program_load(struct program **loaded, const struct store *store,
		 const struct plan_settings *settings, const struct site *site,
		 struct sequence *const *sequences, size_t count)
{
	struct program *program = memory_zeroed(sizeof(*program));
	struct plan *plan = memory_zeroed(sizeof(*plan));
	struct bpf_prog_info info = {};
	int err;

	program->xdp = site->hook != HOOK_TC;
	program->direction = site->direction;
	for (; program->count < count; program->count++)
		program->sequences[program->count] = sequence_get(sequences[program->count]);
	plan_build(plan, settings, site->direction, sequences, count);
	err = (program->xdp ? load_xdp : load_tc)(program, store, plan);
	free(plan);
	if (!err)
		err = bpf_obj_get_info_by_fd(program->fd, &info, &(uint32_t){ sizeof(info) });
	if (err) {
		program_free(program);
		return store_load_failed("the program", err);
	}
	program->id = info.id;
	*loaded = program;
	return 0;
}

bool program_serves(const struct program *program, const struct site *site,
		    struct sequence *const *sequences, size_t count)
{
	return program->xdp == (site->hook != HOOK_TC) && program->direction == site->direction &&
	       program->count == count &&
	       !memcmp(program->sequences, sequences, count * sizeof(struct sequence *));
}

void program_free(struct program *program)
{
	for (size_t i = 0; i < program->count; i++)
		sequence_put(program->sequences[i]);
	xdp_bpf__destroy(program->xdp_object);
	tc_bpf__destroy(program->tc_object);
	free(program);
}

int program_set_point(const struct program *program, const struct point *point)
{
	struct point *near = &program->near_points[point->ifindex % NEAR_POINTS];
	int err;

	if (near->ifindex && near->ifindex != point->ifindex) {
		err = bpf_map_update_elem(program->far_points, &point->ifindex, point, BPF_ANY);
		return err ? fail(err, "cannot note interface %u: %s", point->ifindex,
				  strerror(-err))
			   : 0;
	}
	near->has_ethernet = point->has_ethernet;
	memcpy(near->slots, point->slots, sizeof(near->slots));
	/* The index goes last: the program trusts the rest once it sees that. */
	__atomic_store_n(&near->ifindex, point->ifindex, __ATOMIC_RELEASE);
	return 0;
}

void program_clear_point(const struct program *program, uint32_t ifindex)
{
	struct point *near = &program->near_points[ifindex % NEAR_POINTS];

	if (near->ifindex == ifindex)
		__atomic_store_n(&near->ifindex, 0, __ATOMIC_RELEASE);
	else
		bpf_map_delete_elem(program->far_points, &ifindex);
}
