// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Takes samples out of the ring and gives them to the exporter. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <sys/param.h>

#include "base/clock.h"
#include "server/server.h"

static const struct use *use_of(struct server *server, uint64_t id)
{
	if (id > catalog_of(server)->last_use_id)
		server_refresh(server);
	if (catalog_of(server)->revision > server->exporter.announced)
		server_announce(server);
	return catalog_find(catalog_of(server), id);
}

/* A negative answer ends the drain, and the sample counts as read. */
int server_take_sample(void *context, void *data, size_t size)
{
	struct server *server = context;
	struct sample sample = *(const struct sample *)data;
	const struct numbers *numbers = (const void *)((const struct sample *)data + 1);
	struct report report = { .use = use_of(server, sample.sequence_id),
				 .sample = &sample,
				 .section = (const uint8_t *)(numbers + !!sample.number_count),
				 .numbers = numbers->entered };

	sample.time_ns -= server->tai_offset;
	if (report.use)
		exporter_report(&server->exporter, &report);
	else
		server->orphans++;
	server->budget -= MIN(server->budget, size);
	return !server->budget || exporter_is_done(&server->exporter) ? -EAGAIN : 0;
}

/* Reads at least what was in the ring at the start, and not much more. */
void server_drain(void *context)
{
	struct server *server = context;
	int taken;

	if (exporter_is_done(&server->exporter))
		return;
	server->budget = server->instance.store.ring_size;
	server->tai_offset = clock_tai_offset();
	taken = ring_buffer__consume(server->ring);
	server->backlog = taken < 0;
	if (taken)
		server->last_sample = clock_monotonic();
}
