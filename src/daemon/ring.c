// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/ring.h"

#include <bpf/libbpf.h>
#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "daemon/ring_record.h"

/*
 * libbpf calls this for each record. A negative result ends the drain, but the record still counts
 * as consumed.
 */
static int take_sample(void *context, void *data, size_t size)
{
	struct ring_reader *reader = context;
	struct ring_sample read;
	struct report report;

	ring_record_read(data, &read);
	read.sample.time_ns -= reader->tai_offset;
	report = (struct report){ .seq = reader->find(reader->context, read.sample.sequence_id),
				  .sample = &read.sample,
				  .frame = &read.frame,
				  .section = read.section,
				  .numbers = read.numbers };
	if (report.seq) {
		budgets_count(reader->budgets, &report);
		exporter_report(reader->exporter, &report);
	} else {
		reader->orphans++;
	}
	reader->bytes_left -= MIN(reader->bytes_left, size);
	return !reader->bytes_left || exporter_is_done(reader->exporter) ? -EAGAIN : 0;
}

void ring_reader_drain(void *context)
{
	struct ring_reader *reader = context;
	int taken;

	if (exporter_is_done(reader->exporter))
		return;
	reader->bytes_left = reader->size;
	reader->tai_offset = clock_tai_offset();
	taken = ring_buffer__consume(reader->ring);
	reader->has_more = taken < 0;
	reader->was_nearly_full |= reader->bytes_left < reader->size / 2;
	if (taken)
		reader->last_sample = clock_monotonic();
}

/* Only records the time, because every turn of the event loop drains the ring anyway. */
static void on_wakeup(void *context)
{
	((struct ring_reader *)context)->last_sample = clock_monotonic();
}

int ring_reader_open(struct ring_reader *reader, const struct maps *maps)
{
	int fd = fcntl(maps->ring, F_DUPFD_CLOEXEC, 0);

	reader->size = maps->ring_size;
	reader->last_sample = clock_monotonic();
	reader->watch = (struct watch){ .ready = on_wakeup, .context = reader, .fd = fd };
	reader->ring = ring_buffer__new(fd, take_sample, reader, NULL);
	/*
	 * The ring polls as readable whenever it holds a record. The watch is edge-triggered so
	 * that it fires only when a program asks for a wake-up.
	 */
	if (!reader->ring || loop_watch(&reader->watch, fd, EPOLLIN | EPOLLET))
		return fail(last_error(), "cannot read the ring: %m");
	return 0;
}

void ring_reader_close(struct ring_reader *reader)
{
	loop_unwatch(&reader->watch);
	ring_buffer__free(reader->ring);
	if (reader->size)
		close(reader->watch.fd);
}
