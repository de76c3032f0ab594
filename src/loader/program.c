// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/program.h"

#include <bpf/bpf.h>
#include <string.h>
#include <sys/param.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/log.h"
#include "base/random.h"
#include "drop.skel.h"
#include "loader/filter_translation.h"
#include "loader/helpers.h"
#include "loader/refusal.h"
#include "netlink/netdev.h"
#include "selection/drop_reason.h"
#include "tc.skel.h"
#include "xdp.skel.h"

/*
 * Opens the tc, xdp or drop skeleton, and copies the plan into its read-only data. It is a macro
 * because the three skeletons have different types.
 */
#define OPEN_SKELETON(name, program, rodata_plan)                                            \
	({                                                                                   \
		struct name##_bpf *opened = (program)->name##_skeleton = name##_bpf__open(); \
                                                                                             \
		if (opened)                                                                  \
			opened->rodata->plan = *(rodata_plan);                               \
		opened ? opened->skeleton : NULL;                                            \
	})

static enum hook kind_of(const struct observation_point *point)
{
	return point->hook == HOOK_XDP_GENERIC ? HOOK_XDP : point->hook;
}

static int prepare_maps(struct bpf_object *object, const struct maps *maps, const struct plan *plan)
{
	struct bpf_map *holds = bpf_object__find_map_by_name(object, "psamp_holds");
	struct bpf_map *table = bpf_object__find_map_by_name(object, "psamp_as_table");

	struct bpf_map *scratch = bpf_object__find_map_by_name(object, "psamp_scratch");
	int err = maps_share(maps, object);

	err = err ?: bpf_map__set_max_entries(holds, MAX(plan->hold_buckets, 1));
	err = err ?: bpf_map__set_max_entries(scratch, plan->cpu_count + SPARE_SCRATCH);
	return err ?: maps->as_table >= 0 ? bpf_map__reuse_fd(table, maps->as_table) : 0;
}

/* Returns true for a PREEMPT_RT kernel, which says so in the words that describe its build. */
static bool is_realtime(void)
{
	struct utsname system;

	return uname(&system) || strstr(system.version, "PREEMPT_RT");
}

static int load(struct program *program, const struct maps *maps, const struct plan *plan)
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
	err = prepare_maps(*skeleton->obj, maps, plan) ?: filter_translate_into(entry, plan) ?: bpf_object__load_skeleton(skeleton);
	program->fd = bpf_program__fd(entry);
	program->iface_hash = bpf_object__find_map_fd_by_name(
		*skeleton->obj, program->kind == HOOK_DROP ? "psamp_drops" : "psamp_far");
	if (program->kind != HOOK_DROP)
		program->iface_array = program->kind == HOOK_TC
					       ? program->tc_skeleton->bss->iface_array
					       : program->xdp_skeleton->bss->iface_array;
	return err;
}

static void destroy_skeleton(struct program *program)
{
	xdp_bpf__destroy(program->xdp_skeleton);
	tc_bpf__destroy(program->tc_skeleton);
	drop_bpf__destroy(program->drop_skeleton);
	program->xdp_skeleton = NULL;
	program->tc_skeleton = NULL;
	program->drop_skeleton = NULL;
}

int program_load(struct program **loaded, const struct maps *maps,
		 const struct plan_settings *settings, const struct observation_point *point,
		 struct composite_selector *const *composites, size_t count)
{
	struct program *program = memory_zeroed(sizeof(*program));
	struct plan *plan = memory_zeroed(sizeof(*plan));
	struct bpf_prog_info info = {};
	uint64_t network_namespace = 0;
	int err = point->hook == HOOK_DROP ? netns_cookie(&network_namespace) : 0;

	*program = (struct program){ .kind = kind_of(point),
				     .direction = point->direction,
				     .link_fd = -1 };
	for (; program->count < count; program->count++)
		program->composites[program->count] = composite_get(composites[program->count]);
	plan_build(plan, settings, point->direction, composites, count);
	plan->cpu_count = libbpf_num_possible_cpus();
	plan->preemptible = is_realtime();
	if (point->hook == HOOK_DROP) {
		random_fill(&program->owner, sizeof(program->owner));
		plan->owner = program->owner;
		plan->network_namespace = network_namespace;
		drop_reason_fill_plan(plan);
	}
	if (point->hook == HOOK_TC)
		helpers_probe(plan);
	err = err ?: load(program, maps, plan);
	/*
	 * Without inlined stages a program is slower, but the verifier's effort no longer depends
	 * on them.
	 */
	if (err == -E2BIG && plan->inlined_count) {
		destroy_skeleton(program);
		plan->inlined_count = 0;
		memset(plan->inlined, 0, sizeof(plan->inlined));
		err = load(program, maps, plan);
	}
	free(plan);
	if (!err)
		err = bpf_obj_get_info_by_fd(program->fd, &info, &(uint32_t){ sizeof(info) });
	if (err) {
		program_free(program);
		if (point->hook == HOOK_DROP && access("/sys/kernel/btf/vmlinux", R_OK))
			return fail(
				err,
				"the drop hook needs /sys/kernel/btf/vmlinux; use a kernel with CONFIG_DEBUG_INFO_BTF");
		return explain_program_failure(
			point->hook == HOOK_DROP ? "the drop hook, which lockdown also rules out"
						 : "the program",
			err);
	}
	program->id = info.id;
	*loaded = program;
	return 0;
}

bool program_serves(const struct program *program, const struct observation_point *point,
		    struct composite_selector *const *composites, size_t count)
{
	return program->kind == kind_of(point) && program->direction == point->direction &&
	       program->count == count &&
	       !memcmp(program->composites, composites,
		       count * sizeof(struct composite_selector *));
}

void program_free(struct program *program)
{
	for (size_t i = 0; i < program->count; i++)
		composite_put(program->composites[i]);
	if (program->link_fd >= 0)
		close(program->link_fd);
	destroy_skeleton(program);
	free(program);
}

static int drop_enable_iface(const struct program *program, const struct iface_slots *iface)
{
	struct drop_key key = { .ifindex = iface->ifindex, .direction = program->direction };
	struct drop_iface value = { .owner = program->owner, .iface = *iface };
	int err = bpf_map_update_elem(program->iface_hash, &key, &value, BPF_ANY);

	return err ? fail(err, "cannot note interface %u: %s", iface->ifindex, strerror(-err)) : 0;
}

int program_enable_iface(const struct program *program, const struct iface_slots *iface)
{
	struct iface_slots *entry;
	int err;

	if (program->kind == HOOK_DROP)
		return drop_enable_iface(program, iface);
	entry = &program->iface_array[iface->ifindex % IFACE_ARRAY_SIZE];
	if (entry->ifindex && entry->ifindex != iface->ifindex) {
		err = bpf_map_update_elem(program->iface_hash, &iface->ifindex, iface, BPF_ANY);
		return err ? fail(err, "cannot note interface %u: %s", iface->ifindex,
				  strerror(-err))
			   : 0;
	}
	entry->flags = iface->flags;
	memcpy(entry->slots, iface->slots, sizeof(entry->slots));
	/* The ifindex is stored last, because the program uses the entry as soon as it matches. */
	__atomic_store_n(&entry->ifindex, iface->ifindex, __ATOMIC_RELEASE);
	return 0;
}

void program_disable_iface(const struct program *program, uint32_t ifindex)
{
	struct iface_slots *entry;

	if (program->kind == HOOK_DROP)
		return;
	entry = &program->iface_array[ifindex % IFACE_ARRAY_SIZE];
	if (entry->ifindex == ifindex)
		__atomic_store_n(&entry->ifindex, 0, __ATOMIC_RELEASE);
	else
		bpf_map_delete_elem(program->iface_hash, &ifindex);
}

bool program_ids_have(const struct program_ids *ids, uint32_t id)
{
	for_each(known, ids)
		if (*known == id)
			return true;
	return false;
}
