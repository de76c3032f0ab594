// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/maps.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "instance.skel.h"
#include "loader/refusal.h"

/* In the order of `fds`. Each map is called psamp_NAME in the BPF objects, and pinned as NAME. */
static const char *const map_names[MAPS_COUNT] = { "ring", "own",     "local",	 "drops",
						   "host", "ordered", "counters" };

static struct bpf_map *map_in(const struct bpf_object *object, size_t index)
{
	char name[BPF_OBJ_NAME_LEN] = "";

	text_append(name, sizeof(name), "psamp_%s", map_names[index]);
	return bpf_object__find_map_by_name(object, name);
}

static int share(const struct maps *maps, struct bpf_object *object, size_t count)
{
	int err = 0;

	for (size_t i = 0; !err && i < count; i++)
		if (maps->fds[i] >= 0)
			err = bpf_map__reuse_fd(map_in(object, i), maps->fds[i]);
	return err;
}

int maps_share(const struct maps *maps, struct bpf_object *object)
{
	return share(maps, object, MAPS_COUNT);
}

static int keep(int fd)
{
	return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

static int read_info(int map, struct bpf_map_info *info)
{
	*info = (struct bpf_map_info){};
	return map < 0 ? 0 : bpf_obj_get_info_by_fd(map, info, &(uint32_t){ sizeof(*info) });
}

int maps_read_sizes(struct maps *maps)
{
	struct bpf_map_info counters, ring = {};
	int err = read_info(maps->counters, &counters) ?: read_info(maps->ring, &ring);

	maps->capacity = counters.max_entries;
	maps->slot_bytes = counters.value_size;
	maps->ring_size = ring.max_entries;
	return err;
}

/* Returns how many flows there are. */
static size_t read_own_flows(const struct maps *maps, struct flow flows[MAX_OWN_FLOWS])
{
	size_t count = 0;

	while (count < MAX_OWN_FLOWS &&
	       !bpf_map_get_next_key(maps->own, count ? &flows[count - 1] : NULL, &flows[count]))
		count++;
	return count;
}

/* Makes host_state.own_hints agree with the flows in `own`. A hint that stays is never cleared. */
static void update_own_hints(const struct maps *maps)
{
	struct flow flows[MAX_OWN_FLOWS];
	bool hints[OWN_HINTS] = {};
	size_t count = read_own_flows(maps, flows);

	for (size_t i = 0; i < count; i++)
		hints[own_hint_index(flows[i].transport ? 0 : flows[i].source[0],
				     flows[i].source_port, flows[i].destination_port)] = true;
	if (!maps->host_state)
		return;
	memcpy(maps->host_state->own_hints, hints, sizeof(hints));
	maps->host_state->has_own_flows = count;
}

static int map_host_state(struct maps *maps)
{
	void *mapped;

	if (maps->host < 0)
		return 0;
	mapped = mmap(NULL, sizeof(*maps->host_state), PROT_READ | PROT_WRITE, MAP_SHARED,
		      maps->host, 0);
	if (mapped == MAP_FAILED)
		return last_error();
	maps->host_state = mapped;
	return 0;
}

/*
 * A lookup in a per-CPU map copies one value for every possible CPU, whatever the size of the
 * buffer. The maps therefore cannot be used safely unless that number is known.
 */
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

int maps_create(struct maps *maps, const struct maps *earlier, uint32_t capacity,
		uint32_t ring_size)
{
	struct instance_bpf *object;
	int err = check_cpu_count();

	*maps = MAPS_CLOSED;
	if (err)
		return err;
	object = instance_bpf__open();
	err = object ? 0 : last_error();
	if (!err) {
		bpf_map__set_max_entries(object->maps.psamp_counters, capacity);
		bpf_map__set_max_entries(object->maps.psamp_ordered, capacity);
		bpf_map__set_max_entries(object->maps.psamp_carried, capacity);
		err = earlier->ring >= 0
			      ? share(earlier, object->obj, MAPS_LASTING)
			      : bpf_map__set_max_entries(object->maps.psamp_ring, ring_size);
	}
	if (!err)
		err = instance_bpf__load(object);
	if (!err) {
		for (size_t i = 0; i < MAPS_COUNT; i++)
			maps->fds[i] = keep(bpf_map__fd(map_in(object->obj, i)));
		maps->as_table = keep(earlier->as_table);
		maps->migrated = keep(bpf_map__fd(object->maps.psamp_carried));
		maps->migrate = keep(bpf_program__fd(object->progs.psamp_carry));
		err = maps->migrate < 0 ? -EMFILE : maps_read_sizes(maps) ?: map_host_state(maps);
	}
	if (!err)
		update_own_hints(maps);
	instance_bpf__destroy(object);
	return err ? explain_load_failure("the maps", err) : 0;
}

int maps_open(struct maps *maps, const struct pins *pins)
{
	int err = check_cpu_count();

	*maps = MAPS_CLOSED;
	if (err)
		return err;
	for (size_t i = 0; i < MAPS_COUNT; i++) {
		maps->fds[i] = pins_get(pins, map_names[i]);
		if (&maps->fds[i] != &maps->host || maps->host != -ENOENT)
			err = MIN(err, maps->fds[i]);
	}
	maps->as_table = pins_get(pins, "as_table");
	err = err ?: maps_read_sizes(maps) ?: map_host_state(maps);
	if (err < 0)
		return fail(err,
			    "cannot open the maps in %s (%s); 'psamp detach' removes what is left",
			    pins->path, strerror(-err));
	return 0;
}

int maps_pin(const struct maps *maps, const struct pins *pins)
{
	int err = maps->as_table >= 0 ? pins_put(pins, "as_table", maps->as_table) : 0;

	if (maps->as_table < 0)
		pins_drop(pins, "as_table");
	for (size_t i = 0; !err && i < MAPS_COUNT; i++)
		err = pins_put(pins, map_names[i], maps->fds[i]);
	return err;
}

void maps_close(struct maps *maps)
{
	for (size_t i = 0; i < MAPS_COUNT; i++)
		if (maps->fds[i] >= 0)
			close(maps->fds[i]);
	if (maps->host_state)
		munmap(maps->host_state, sizeof(*maps->host_state));
	if (maps->migrate >= 0)
		close(maps->migrate);
	if (maps->migrated >= 0)
		close(maps->migrated);
	maps_set_as_table(maps, NULL);
	*maps = MAPS_CLOSED;
}

int maps_set_as_table(struct maps *maps, const struct as_table *table)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	size_t bytes;
	void *spans;

	if (maps->as_table >= 0)
		close(maps->as_table);
	maps->as_table = -1;
	if (!table)
		return 0;
	bytes = table->count * sizeof(*table->items);
	maps->as_table = bpf_map_create(BPF_MAP_TYPE_ARRAY, "psamp_as_table", sizeof(uint32_t),
					sizeof(*table->items), table->count, &options);
	spans = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, maps->as_table, 0);
	if (spans == MAP_FAILED)
		return explain_load_failure("the AS table", MIN(maps->as_table, 0) ?: last_error());
	munmap(memcpy(spans, table->items, bytes), bytes);
	return 0;
}

/* This cannot fail, because libbpf caches the number that check_cpu_count() has read. */
static size_t cpu_count(void)
{
	return libbpf_num_possible_cpus();
}

static void label(struct counters *counters, const struct selection_sequence *seq)
{
	counters->sequence_id = seq->id;
	counters->ifindex = seq->point.ifindex;
	counters->direction = seq->point.direction;
	counters->hook = seq->point.hook;
	text_append(counters->interface, sizeof(counters->interface), "%s", seq->interface);
	if (!text_append(counters->sequence, sizeof(counters->sequence), "%s",
			 seq->composite->name))
		memcpy(counters->sequence + sizeof(counters->sequence) - sizeof("..."), "...",
		       sizeof("..."));
}

/* Returns zeroed room for a slot's copies. In a map of layout 1 they are larger than the struct. */
static void *copies_new(const struct maps *maps)
{
	return memory_zeroed(cpu_count() * MAX(maps->slot_bytes, sizeof(struct counters)));
}

static struct counters *copy_of(const struct maps *maps, void *copies, size_t cpu)
{
	return (void *)((char *)copies + cpu * maps->slot_bytes);
}

uint64_t maps_per_cpu_bytes(const struct maps *maps)
{
	return (uint64_t)maps->capacity * maps->slot_bytes * cpu_count();
}

int maps_reset_slot(const struct maps *maps, uint32_t slot, const struct selection_sequence *seq)
{
	void *copies = copies_new(maps);
	int err;

	/*
	 * The zeroes also serve for the slot's entry in `ordered`, which is smaller than one copy.
	 */
	err = seq ? 0 : bpf_map_update_elem(maps->ordered, &slot, copies, BPF_ANY);
	for (size_t cpu = 0; seq && cpu < cpu_count(); cpu++)
		label(copy_of(maps, copies, cpu), seq);
	if (!err)
		err = bpf_map_update_elem(maps->counters, &slot, copies, BPF_ANY);
	free(copies);
	return err ? fail(err, "cannot write the counters: %s", strerror(-err)) : 0;
}

/*
 * Adds one CPU's counters to the totals. The CPU keeps counting while they are copied, so a stage
 * may appear to have selected more packets than reached it. Each count is therefore raised to at
 * least that of the next stage.
 */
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

uint64_t maps_read_slot(const struct maps *maps, uint32_t slot, struct totals *totals)
{
	struct counters *copies = copies_new(maps);
	uint64_t id = bpf_map_lookup_elem(maps->counters, &slot, copies) ? 0 : copies->sequence_id;

	*totals = (struct totals){};
	for (size_t cpu = 0; id && cpu < cpu_count(); cpu++) {
		add_copy(totals, copy_of(maps, copies, cpu));
		if (copy_of(maps, copies, cpu)->sequence_id != id)
			id = 0; /* The slot is being reset. */
	}
	free(copies);
	return id;
}

int maps_read_first_copy(const struct maps *maps, uint32_t slot, struct counters *counters)
{
	struct counters *copies = copies_new(maps);
	int err = bpf_map_lookup_elem(maps->counters, &slot, copies);

	*counters = *copies;
	free(copies);
	return err;
}

/* During a counter migration, the new map may show less than was read from the old one. */
void seq_update_totals(struct selection_sequence *seq, const struct totals *totals)
{
	if (totals->observed >= seq->totals.observed)
		seq->totals = *totals;
}

void maps_read_totals(const struct maps *maps, struct selection_sequence *seq)
{
	struct totals totals;

	if (seq->slot != NO_SLOT && maps_read_slot(maps, seq->slot, &totals) == seq->id)
		seq_update_totals(seq, &totals);
}

void maps_set_own_traffic(const struct maps *maps, const struct flow *flows, size_t count)
{
	struct flow known[MAX_OWN_FLOWS];
	size_t found = read_own_flows(maps, known);

	while (found--)
		if (!count || !memmem(flows, count * sizeof(*flows), &known[found], sizeof(*known)))
			bpf_map_delete_elem(maps->own, &known[found]);
	for (size_t i = 0; i < count; i++)
		bpf_map_update_elem(maps->own, &flows[i], &(uint8_t){ 1 }, BPF_NOEXIST);
	update_own_hints(maps);
}

int maps_load_programs(const struct maps *maps, struct instance_bpf **object)
{
	struct instance_bpf *opened = instance_bpf__open();
	int err = opened ? share(maps, opened->obj, MAPS_COUNT) : last_error();

	err = err ?: bpf_map__set_max_entries(opened->maps.psamp_carried, 1);
	err = err ?: instance_bpf__load(opened);
	if (err)
		instance_bpf__destroy(opened);
	*object = err ? NULL : opened;
	return err;
}

int maps_rename_slots(const struct maps *maps, const struct catalog *catalog)
{
	struct instance_bpf *object;
	int err = maps_load_programs(maps, &object);

	for_each(seq, &catalog->seqs) {
		struct rename_request request = { .slot = seq->slot, .cpu_count = cpu_count() };
		LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = &request,
			    .data_size_in = sizeof(request));

		if (err || seq->retired || seq->revision != catalog->revision)
			continue;
		text_append(request.interface, sizeof(request.interface), "%s", seq->interface);
		err = bpf_prog_test_run_opts(bpf_program__fd(object->progs.psamp_rename), &run)
			      ?: (run.retval ? -ERANGE : 0);
	}
	instance_bpf__destroy(object);
	return err ? fail(err, "cannot put new names on the counters: %s", strerror(-err)) : 0;
}

/*
 * The consumer position is at the start of the ring's first page, and the producer position is at
 * the start of its second.
 */
int64_t maps_ring_fill(const struct maps *maps)
{
	long page = sysconf(_SC_PAGESIZE);
	const char *pages = mmap(NULL, 2 * page, PROT_READ, MAP_SHARED, maps->ring, 0);
	unsigned long consumed, produced;

	if (pages == MAP_FAILED)
		return last_error();
	consumed = __atomic_load_n((const unsigned long *)pages, __ATOMIC_ACQUIRE);
	produced = __atomic_load_n((const unsigned long *)(pages + page), __ATOMIC_ACQUIRE);
	munmap((void *)pages, 2 * page);
	return (int64_t)(produced - consumed);
}

/*
 * The kernel waits for an RCU grace period when a map of maps is updated, so this updates a
 * temporary one. membarrier() would do the same, but is not available under nohz_full.
 */
int maps_wait_for_programs(void)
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
