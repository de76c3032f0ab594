// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/stats_map.h"

#include <bpf/bpf.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "loader/maps.h"
#include "loader/refusal.h"

#define PIN "ledger"

static int create(const struct pins *pins)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "psamp_ledger", sizeof(uint32_t),
				sizeof(struct stats_map), 1, &options);
	int err = fd < 0 ? explain_load_failure("the ledger", fd) : pins_put(pins, PIN, fd);

	if (err && fd >= 0)
		close(fd);
	return err ?: fd;
}

int stats_map_open(struct stats_map **stats_map, const struct pins *pins)
{
	int fd = pins_get(pins, PIN);
	void *mapped;

	fd = fd < 0 ? create(pins) : fd;
	if (fd < 0)
		return fd;
	mapped = mmap(NULL, sizeof(**stats_map), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	close(fd);
	if (mapped == MAP_FAILED)
		return fail(last_error(), "cannot map the ledger: %m");
	*stats_map = mapped;
	return 0;
}

void stats_map_close(struct stats_map *stats_map)
{
	if (stats_map)
		munmap(stats_map, sizeof(*stats_map));
}

void stats_map_add_events(struct stats_map *stats_map, struct exporter *exporter,
			  const __u64 *events)
{
	for_each(output, &exporter->outputs)
		export_stats_add_events(&(*output)->stats, stats_map->entered, events);
	for (size_t i = 0; i < EVENT_KINDS; i++)
		stats_map->entered[i] = MAX(stats_map->entered[i], events[i]);
	stats_map_publish(stats_map, exporter);
}

void stats_map_publish(struct stats_map *stats_map, const struct exporter *exporter)
{
	for (size_t i = 0; i < exporter->outputs.count; i++) {
		const struct output *output = exporter->outputs.items[i];
		struct stats_map_entry *entry = &stats_map->entries[i];

		snprintf(entry->url, sizeof(entry->url), "%s", output->name);
		snprintf(entry->problem, sizeof(entry->problem), "%s",
			 output->transport ? output->transport->problem : "");
		entry->open = output->transport ? transport_is_up(output->transport)
						: output->ops != NULL;
		entry->room = exporter_room(output, exporter->message_size);
		entry->stats = output->stats;
	}
	stats_map->count = exporter->outputs.count;
	stats_map->common_sets = exporter->common_sets;
}

void stats_map_read(struct stats_map *stats_map, const struct pins *pins)
{
	int fd = pins_get(pins, PIN);

	*stats_map = (struct stats_map){};
	if (fd < 0)
		return;
	bpf_map_lookup_elem(fd, &(uint32_t){ 0 }, stats_map);
	stats_map->count = MIN(stats_map->count, MAX_EXPORTS);
	close(fd);
}
