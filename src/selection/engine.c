// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/engine.h"

#include <string.h>

typedef struct frame frame_t;

static struct plan plan;

#include "../../bpf/sequence.h"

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

static void frame_describe(const struct frame *frame, struct fields *fields)
{
	fields->has = frame->has_ethernet ? HAS_ETHERNET : 0;
	fields->frame_length = frame->length;
	fields->ethertype = frame->ethertype;
}

void engine_start(const struct plan *new_plan)
{
	plan = *new_plan;
}

void engine_observe(struct frame *frame, struct counters *counters, sample_fn *selected,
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
		start = lesser(sample->section_offset, frame->captured);
		sample->section_length = lesser(sample->section_length, frame->captured - start);
		sample->ingress = counters[i].ifindex;
		if (!selected(context, sample, frame->data + start))
			return;
	}
}

void engine_parse(struct frame *frame, struct fields *fields)
{
	*fields = (struct fields){};
	frame_describe(frame, fields);
	parse_frame(frame, fields);
}
