// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The parser and every kind of stage, on one frame. Its first byte says what kind of link it is on.
 */
#include <assert.h>

#include "fuzz.h"
#include "selection/plan.h"
#include "selection/userspace.h"

static const char *const texts[MAX_SEQUENCES] = {
	"--inner match vni=1-99 or proto=tcp flags=syn or vlan=1-9 mpls!=3 or icmp=3/1 or host=2001:db8::/32 | count 1/1",
	"digest bob offset=64 size=64 | digest crc size=3",
	"hash ipsx 0.9 | nofn 2/3 | random 0.9 | time interval=1s space=1us",
	"mask ipv4=0f:5-9 ipv6=000000000000ff:6-3a payload=ff0000000000000000ff:0-f0000000000000000000",
	"digest bob ipv4=00ff ipv6=ffff payload=00ffff outmask=ff0",
	"size threshold=100 | hold 1/2 flows=8",
	"--inner filter \"not ip[ip[1] * 4:2] / ip[8] = len\" | match dstas=1-5 or srcas!=1",
	"--inner count 1/1",
};

static bool check(void *context, const struct sample *sample, const uint8_t *section)
{
	const struct frame *frame = context;

	assert(section >= frame->data &&
	       section + sample->section_length <= frame->data + frame->captured);
	/* The exporter parses the bytes again, and has to find the same tunnel. */
	assert(!sample->tunnel.kind == !(sample->fields.has & HAS_TUNNEL));
	return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct as_span spans[] = { { {}, 1, 4 }, { { 0, 1U << 31 }, 0, 4 }, { {}, 2, 6 } };
	static const struct as_table table = { .items = spans, .count = ARRAY_SIZE(spans) };
	static const uint16_t types[] = { 0, 0x0800, 0x86dd, 0x8847 };
	static struct composite_selector *composites[MAX_SEQUENCES];
	static struct plan plans[SECTION_NONE];
	struct counters counters[MAX_SEQUENCES] = {};
	struct frame frame;

	if (!size)
		return 0;
	if (!*composites) {
		for (size_t i = 0; i < MAX_SEQUENCES; i++)
			composite_parse(texts[i], NULL, &composites[i]);
		for (size_t i = 0; i < SECTION_NONE; i++)
			plan_build(&plans[i],
				   &(struct plan_settings){ .section = i,
							    .snaplen = MAX_SNAPLEN,
							    .headers_only = i % 2,
							    .seeded = true },
				   DIRECTION_IN, composites, MAX_SEQUENCES);
	}
	frame = (struct frame){ .data = data + 1,
				.captured = size - 1,
				.length = size - 1 + (*data & 0x80) * 600,
				.time_ns = 1,
				.has_ethernet = !(*data & 3),
				.ethertype = types[*data & 3] };
	userspace_start(&plans[(*data >> 2 & 7) % SECTION_NONE], composites, &table);
	userspace_observe(&frame, counters, check, &frame);
	assert(counters[MAX_SEQUENCES - 1].selected[0] == 1);
	return 0;
}
