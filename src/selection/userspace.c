// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/userspace.h"

#include <string.h>

#include "base/memory.h"

typedef struct frame frame_t;

static struct plan plan;
static const struct as_table *as_table;
static struct hold_bucket *holds;

#include "select/sequence.h"

INLINE bool frame_load(frame_t *frame, __u32 offset, void *to, __u32 length)
{
	if ((size_t)offset + length > frame->captured) {
		frame->cut_short |= (size_t)offset + length <= frame->length;
		return false;
	}
	memcpy(to, frame->data + offset, length);
	return true;
}

INLINE __u64 clock_now(frame_t *frame)
{
	return frame->time_ns;
}

INLINE __u32 cpu_number(void)
{
	return 0;
}

INLINE void frame_seek(struct packet *packet __attribute__((unused)))
{
}

INLINE bool countdown_selects(struct packet *packet, struct counters *counters, __u32 sequence,
			      __u32 position)
{
	return sampler_selects(packet, counters, sequence, position);
}

/* On one CPU the counters are the numbers. */
INLINE void packet_number(struct packet *packet __attribute__((unused)),
			  __u32 sequence __attribute__((unused)),
			  __u32 position __attribute__((unused)))
{
}

INLINE struct hold_bucket *hold_bucket(__u32 index)
{
	return index < plan.hold_buckets ? &holds[index] : NULL;
}

INLINE const struct as_span *as_span(__u32 index)
{
	return as_table && index < as_table->count ? &as_table->items[index] : NULL;
}

INLINE void route_lookup(frame_t *frame __attribute__((unused)),
			 struct fields *fields __attribute__((unused)),
			 __u32 wanted __attribute__((unused)))
{
}

static void frame_describe(const struct frame *frame, struct fields *fields)
{
	fields->has = frame->has_ethernet ? HAS_ETHERNET : 0;
	fields->frame_length = frame->length;
	fields->ethertype = frame->ethertype;
}

void userspace_start(const struct plan *new_plan, const struct as_table *table)
{
	plan = *new_plan;
	as_table = table;
	free(holds);
	holds = memory_zeroed(plan.hold_buckets * sizeof(*holds));
}

void userspace_observe(struct frame *frame, struct counters *counters, sample_fn *selected,
		       void *context)
{
	struct packet packet;
	struct sample *sample = &packet.sample;

	packet_begin(&packet);
	frame_describe(frame, &sample->fields);

	for (__u32 i = 0; i < plan.sequence_count; i++) {
		size_t start;

		if (!sequence_selects(frame, &packet, &counters[i], i))
			continue;
		start = min_u64(sample->section_offset, frame->captured);
		sample->section_length = min_u64(sample->section_length, frame->captured - start);
		fields_set_interfaces(&sample->fields, counters[i].ifindex, 0);
		if (!selected(context, sample, frame->data + start))
			return;
	}
}

void userspace_parse(struct frame *frame, struct fields *fields)
{
	*fields = (struct fields){};
	frame_describe(frame, fields);
	parse_frame(frame, fields);
}

uint16_t userspace_guess_ethertype(struct frame *frame)
{
	return guess_ethertype(frame, &(struct fields){ .frame_length = frame->length });
}
