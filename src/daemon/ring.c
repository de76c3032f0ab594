// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Takes samples out of the ring and gives them to the exporter. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <sys/param.h>

#include "base/clock.h"
#include "daemon/daemon.h"

static const struct selection_sequence *seq_of(struct daemon *daemon, uint64_t id)
{
	if (id > catalog_of(daemon)->last_seq_id)
		daemon_refresh(daemon);
	if (catalog_of(daemon)->revision > daemon->exporter.announced)
		daemon_announce(daemon);
	return catalog_find(catalog_of(daemon), id);
}

/* A negative answer ends the drain, and the sample counts as read. */
int daemon_take_sample(void *context, void *data, size_t size)
{
	struct daemon *daemon = context;
	struct sample sample = *(const struct sample *)data;
	const struct numbers *numbers = (const void *)((const struct sample *)data + 1);
	struct report report = { .seq = seq_of(daemon, sample.sequence_id),
				 .sample = &sample,
				 .section = (const uint8_t *)(numbers + !!sample.number_count),
				 .numbers = numbers->entered };

	sample.time_ns -= daemon->tai_offset;
	if (report.seq)
		exporter_report(&daemon->exporter, &report);
	else
		daemon->orphans++;
	daemon->budget -= MIN(daemon->budget, size);
	return !daemon->budget || exporter_is_done(&daemon->exporter) ? -EAGAIN : 0;
}

/* Reads at least what was in the ring at the start, and not much more. */
void daemon_drain(void *context)
{
	struct daemon *daemon = context;
	int taken;

	if (exporter_is_done(&daemon->exporter))
		return;
	daemon->budget = daemon->instance.maps.ring_size;
	daemon->tai_offset = clock_tai_offset();
	taken = ring_buffer__consume(daemon->ring);
	daemon->backlog = taken < 0;
	if (taken)
		daemon->last_sample = clock_monotonic();
}
