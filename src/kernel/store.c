// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/store.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "instance.skel.h"

/* Each is psamp_NAME in the objects, and pinned as NAME. */
static const char *const map_names[STORE_MAPS] = { "ring", "own",     "local",	 "drops",
						   "host", "ordered", "counters" };

static struct bpf_map *map_in(const struct bpf_object *object, size_t index)
{
	char name[BPF_OBJ_NAME_LEN] = "";

	text_append(name, sizeof(name), "psamp_%s", map_names[index]);
	return bpf_object__find_map_by_name(object, name);
}

static int share(const struct store *store, struct bpf_object *object, size_t count)
{
	int err = 0;

	for (size_t i = 0; !err && i < count; i++)
		if (store->maps[i] >= 0)
			err = bpf_map__reuse_fd(map_in(object, i), store->maps[i]);
	return err;
}

int store_share(const struct store *store, struct bpf_object *object)
{
	return share(store, object, STORE_MAPS);
}

static int keep(int fd)
{
	return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

static int read_entries(int map, uint32_t *entries)
{
	struct bpf_map_info info = {};
	int err = map < 0 ? 0 : bpf_obj_get_info_by_fd(map, &info, &(uint32_t){ sizeof(info) });

	*entries = info.max_entries;
	return err;
}

int store_read_sizes(struct store *store)
{
	return read_entries(store->counters, &store->capacity)
		       ?: read_entries(store->ring, &store->ring_size);
}

static int map_host_state(struct store *store)
{
	void *mapped;

	if (store->host < 0)
		return 0;
	mapped = mmap(NULL, sizeof(*store->host_state), PROT_READ | PROT_WRITE, MAP_SHARED,
		      store->host, 0);
	if (mapped == MAP_FAILED)
		return last_error();
	store->host_state = mapped;
	return 0;
}

/* The kernel copies a per-CPU value for every possible CPU, whatever the size of the buffer. */
static int check_cpu_count(void)
{
	int count = libbpf_num_possible_cpus();

	if (count < 0)
		return fail(
			count,
			"cannot read /sys/devices/system/cpu/possible (%s), which gives the size of per-CPU maps; mount sysfs on /sys",
			strerror(-count));
	return 0;
}

int store_load_failed(const char *what, int err)
{
	const char *remedy = "psamp needs Linux 6.1 or later; PSAMP_DEBUG=1 shows the details";

	if (err == -EPERM)
		remedy =
			"the capabilities must be those of the host, not of a user namespace, and seccomp must allow bpf()";
	if (err == -ENOMEM)
		remedy = "allow more memory, or lower --ring-size";
	return fail(err, "the kernel refuses %s (%s); %s", what, strerror(-err), remedy);
}

int store_create(struct store *store, const struct store *earlier, uint32_t capacity,
		 uint32_t ring_size)
{
	struct instance_bpf *object;
	int err = check_cpu_count();

	*store = STORE_CLOSED;
	if (err)
		return err;
	object = instance_bpf__open();
	err = object ? 0 : last_error();
	if (!err) {
		bpf_map__set_max_entries(object->maps.psamp_counters, capacity);
		bpf_map__set_max_entries(object->maps.psamp_ordered, capacity);
		bpf_map__set_max_entries(object->maps.psamp_carried, capacity);
		err = earlier->ring >= 0
			      ? share(earlier, object->obj, STORE_LASTING_MAPS)
			      : bpf_map__set_max_entries(object->maps.psamp_ring, ring_size);
	}
	if (!err)
		err = instance_bpf__load(object);
	if (!err) {
		for (size_t i = 0; i < STORE_MAPS; i++)
			store->maps[i] = keep(bpf_map__fd(map_in(object->obj, i)));
		store->as_table = keep(earlier->as_table);
		store->carried = keep(bpf_map__fd(object->maps.psamp_carried));
		store->carry = keep(bpf_program__fd(object->progs.psamp_carry));
		err = store->carry < 0 ? -EMFILE : store_read_sizes(store) ?: map_host_state(store);
	}
	instance_bpf__destroy(object);
	return err ? store_load_failed("the maps", err) : 0;
}

int store_open(struct store *store, const struct pins *pins)
{
	int err = check_cpu_count();

	*store = STORE_CLOSED;
	if (err)
		return err;
	for (size_t i = 0; i < STORE_MAPS; i++) {
		store->maps[i] = pins_get(pins, map_names[i]);
		if (&store->maps[i] != &store->host || store->host != -ENOENT)
			err = MIN(err, store->maps[i]);
	}
	store->as_table = pins_get(pins, "as_table");
	err = err ?: store_read_sizes(store) ?: map_host_state(store);
	if (err < 0)
		return fail(err,
			    "cannot open the maps in %s (%s); 'psamp detach' removes what is left",
			    pins->path, strerror(-err));
	return 0;
}

int store_pin(const struct store *store, const struct pins *pins)
{
	int err = store->as_table >= 0 ? pins_put(pins, "as_table", store->as_table) : 0;

	if (store->as_table < 0)
		pins_drop(pins, "as_table");
	for (size_t i = 0; !err && i < STORE_MAPS; i++)
		err = pins_put(pins, map_names[i], store->maps[i]);
	return err;
}

void store_close(struct store *store)
{
	for (size_t i = 0; i < STORE_MAPS; i++)
		if (store->maps[i] >= 0)
			close(store->maps[i]);
	if (store->host_state)
		munmap(store->host_state, sizeof(*store->host_state));
	if (store->carry >= 0)
		close(store->carry);
	if (store->carried >= 0)
		close(store->carried);
	store_set_as_table(store, NULL);
	*store = STORE_CLOSED;
}

int store_set_as_table(struct store *store, const struct as_table *table)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	size_t bytes;
	void *spans;

	if (store->as_table >= 0)
		close(store->as_table);
	store->as_table = -1;
	if (!table)
		return 0;
	bytes = table->count * sizeof(*table->items);
	store->as_table = bpf_map_create(BPF_MAP_TYPE_ARRAY, "psamp_as_table", sizeof(uint32_t),
					 sizeof(*table->items), table->count, &options);
	spans = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, store->as_table, 0);
	if (spans == MAP_FAILED)
		return store_load_failed("the AS table", MIN(store->as_table, 0) ?: last_error());
	munmap(memcpy(spans, table->items, bytes), bytes);
	return 0;
}

/* libbpf keeps the number that check_cpu_count() has seen. */
static size_t cpu_count(void)
{
	return libbpf_num_possible_cpus();
}

static void label(struct counters *counters, const struct use *use)
{
	counters->sequence_id = use->id;
	counters->ifindex = use->site.ifindex;
	counters->direction = use->site.direction;
	counters->hook = use->site.hook;
	text_append(counters->interface, sizeof(counters->interface), "%s", use->interface);
	if (!text_append(counters->sequence, sizeof(counters->sequence), "%s", use->sequence->name))
		memcpy(counters->sequence + sizeof(counters->sequence) - sizeof("..."), "...",
		       sizeof("..."));
}

int store_reset(const struct store *store, uint32_t slot, const struct use *use)
{
	struct counters *copies = memory_zeroed(cpu_count() * sizeof(*copies));
	int err;

	/* The zeroes serve for the ordered state too, which is smaller than one copy. */
	err = use ? 0 : bpf_map_update_elem(store->ordered, &slot, copies, BPF_ANY);
	for (size_t cpu = 0; use && cpu < cpu_count(); cpu++)
		label(&copies[cpu], use);
	if (!err)
		err = bpf_map_update_elem(store->counters, &slot, copies, BPF_ANY);
	free(copies);
	return err ? fail(err, "cannot write the counters: %s", strerror(-err)) : 0;
}

/* A CPU counts on while it is read. What a stage has selected, those before it have too. */
static void add_copy(struct totals *totals, struct counters *copy)
{
	uint64_t passed = copy->lost_ring_full + copy->lost_own_traffic;
	bool reached = false;

	for (size_t i = MAX_STAGES; i--;) {
		reached |= copy->selected[i] != 0;
		if (reached)
			totals->selected[i] += passed = MAX(passed, copy->selected[i]);
	}
	totals->observed += MAX(passed, copy->observed);
	for (enum event event = 0; event < EVENT_KINDS; event++)
		totals->events[event] += *counters_event(copy, event);
}

uint64_t store_read_slot(const struct store *store, uint32_t slot, struct totals *totals)
{
	struct counters *copies = memory_zeroed(cpu_count() * sizeof(*copies));
	uint64_t id = bpf_map_lookup_elem(store->counters, &slot, copies) ? 0 : copies->sequence_id;

	*totals = (struct totals){};
	for (size_t cpu = 0; id && cpu < cpu_count(); cpu++) {
		add_copy(totals, &copies[cpu]);
		if (copies[cpu].sequence_id != id)
			id = 0; /* It is being reset. */
	}
	free(copies);
	return id;
}

/* While counters move to a new map, that one shows less than has been read before. */
void store_update(struct use *use, const struct totals *totals)
{
	if (totals->observed >= use->totals.observed)
		use->totals = *totals;
}

void store_read(const struct store *store, struct use *use)
{
	struct totals totals;

	if (use->slot != NO_SLOT && store_read_slot(store, use->slot, &totals) == use->id)
		store_update(use, &totals);
}

void store_set_own_traffic(const struct store *store, const struct flow *flows, size_t count)
{
	struct flow known[MAX_OWN_FLOWS];
	size_t found = 0;

	while (found < MAX_OWN_FLOWS &&
	       !bpf_map_get_next_key(store->own, found ? &known[found - 1] : NULL, &known[found]))
		found++;
	while (found--)
		if (!count || !memmem(flows, count * sizeof(*flows), &known[found], sizeof(*known)))
			bpf_map_delete_elem(store->own, &known[found]);
	for (size_t i = 0; i < count; i++)
		bpf_map_update_elem(store->own, &flows[i], &(uint8_t){ 1 }, BPF_NOEXIST);
}

/* The ring's first page begins with the consumer's position, its second with the producers'. */
int64_t store_ring_fill(const struct store *store)
{
	long page = sysconf(_SC_PAGESIZE);
	const char *pages = mmap(NULL, 2 * page, PROT_READ, MAP_SHARED, store->ring, 0);
	unsigned long consumed, produced;

	if (pages == MAP_FAILED)
		return last_error();
	consumed = __atomic_load_n((const unsigned long *)pages, __ATOMIC_ACQUIRE);
	produced = __atomic_load_n((const unsigned long *)(pages + page), __ATOMIC_ACQUIRE);
	munmap((void *)pages, 2 * page);
	return (int64_t)(produced - consumed);
}

/* Updating a map of maps waits for an RCU grace period. membarrier() would not under nohz_full. */
int store_wait_for_programs(void)
{
	int inner = bpf_map_create(BPF_MAP_TYPE_ARRAY, NULL, 4, 4, 1, NULL), outer = inner, err;
	LIBBPF_OPTS(bpf_map_create_opts, options, .inner_map_fd = inner);

	if (inner >= 0)
		outer = bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, NULL, 4, 4, 1, &options);
	err = outer < 0 ? outer : bpf_map_update_elem(outer, &(uint32_t){ 0 }, &inner, BPF_ANY);
	if (outer >= 0)
		close(outer);
	if (inner >= 0)
		close(inner);
	return err ? fail(err, "cannot wait for the old programs: %s", strerror(-err)) : 0;
}
