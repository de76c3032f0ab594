// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/userspace.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "selection/budget.h"

typedef struct frame ctx_t;

#define HAS_SEGMENTS false

static struct plan plan;
static const struct composite_selector *composites[MAX_SEQUENCES];
static const struct as_table *as_table;
static struct hold_bucket *holds;
static struct sampler shared_samplers[MAX_SEQUENCES][MAX_STAGES];
static struct budget budgets[MAX_SEQUENCES];
static struct routing routing; /* of the packet that is being observed */

#include "packet/tunnel.h"
#include "select/sequence.h"
#include "selection/link_filter.h"

INLINE struct bytes packet_bytes(struct frame *frame,
				 const struct packet *packet __attribute__((unused)))
{
	return bytes_between(frame->data, min_u64(frame->captured, frame->length));
}

INLINE int packet_byte(struct frame *frame, struct packet *packet __attribute__((unused)),
		       __u32 offset)
{
	if (offset < min_u64(frame->captured, frame->length))
		return frame->data[offset];
	frame->cut_short |= offset < frame->length;
	return -1;
}

INLINE enum verdict filter_on_captured_link(struct frame *frame, const struct packet *packet,
					    __u32 stage_id)
{
	int selects = frame->link.is_present && !(packet->headers.has & HAS_TUNNEL)
			      ? link_filter_run(composites[packet->slot]
							->selectors[stage_id % MAX_STAGES]
							.expression,
						frame)
			      : -1;

	return selects < 0 ? VERDICT_UNDECIDED : verdict_of(selects);
}

INLINE struct routing *packet_routing(const struct packet *packet)
{
	return packet->scratch ? &routing : NULL;
}

INLINE struct routing *packet_claim_routing(struct packet *packet)
{
	if (!packet->scratch)
		routing = (struct routing){};
	packet->scratch = 1;
	return &routing;
}

/* A capture has no routing table. */
INLINE void route_lookup(struct frame *frame __attribute__((unused)),
			 struct packet *packet __attribute__((unused)),
			 __u32 wanted __attribute__((unused)))
{
}

/* With one thread, the counters are the numbers. */
INLINE void packet_number(struct packet *packet __attribute__((unused)),
			  __u32 position __attribute__((unused)))
{
}

INLINE struct sampler *shared_sampler(const struct packet *packet, __u32 index)
{
	return &shared_samplers[packet->slot][index];
}

INLINE bool locked_selects(struct packet *packet, struct counters *counters, __u32 stage_id)
{
	return countdown_selects(packet, counters,
				 shared_sampler(packet, stage_at(stage_id)->state), stage_id);
}

INLINE struct hold_bucket *hold_bucket(__u32 index)
{
	return index < plan.hold_buckets ? &holds[index] : NULL;
}

INLINE const struct as_span *as_span(__u32 index)
{
	return as_table && index < as_table->count ? &as_table->items[index] : NULL;
}

INLINE __u64 clock_now(struct frame *frame)
{
	return frame->time_ns;
}

INLINE __u32 cpu_number(void)
{
	return 0;
}

void userspace_start(const struct plan *new_plan, struct composite_selector *const *new_composites,
		     const struct as_table *table)
{
	plan = *new_plan;
	for (size_t i = 0; i < plan.sequence_count; i++) {
		composites[i] = new_composites[i];
		if (plan.chains[i].has_budget)
			budget_init(&budgets[i], composites[i], 0);
	}
	link_filter_forget();
	as_table = table;
	memset(shared_samplers, 0, sizeof(shared_samplers));
	free(holds);
	holds = memory_zeroed(plan.hold_buckets * sizeof(*holds));
}

static bool report(struct frame *frame, struct packet *packet, const struct counters *counters,
		   sample_fn *selected, void *context)
{
	const struct chain *chain = &plan.chains[packet->slot];
	struct packet_info info;
	struct sample sample = {};

	router_lookup(frame, packet, plan.report_lookups);
	info = packet->info;
	info.tunnel = packet->headers.tunnel;
	packet_set_interfaces(&info, counters->ifindex, 0);
	frame_parse_sample(frame, &info, packet_routing(packet), plan.spec, &sample);
	sample.sequence_id = counters->sequence_id;
	sample.time_ns = frame->time_ns;
	sample.digest_count = chain->digest_count;
	sample.number_count = plan.record_parts & RECORD_NUMBERS ? chain->stage_count + 1 : 0;
	sample.held = packet->info.held;
	hash_digests(frame, packet, packet->slot, &sample.digests);
	if (chain->has_budget) {
		sample.budget_level =
			counters->state[budget_sampler(chain->budget_position)].selected_level;
		budget_count(&budgets[packet->slot], sample.budget_level, frame->time_ns);
	}
	return selected(context, &sample, frame->data + sample.section_offset);
}

/* Returns the headers of the packet in a tunnel, or else those that it is given. */
static struct headers inner_headers(struct bytes bytes, const struct headers *outer)
{
	enum tunnel_kind kind = tunnel_kind_of(bytes, outer, &plan.tunnel_ports);
	struct headers inner = *outer;

	return kind && tunnel_enter(bytes, &inner, kind) ? inner : *outer;
}

/* Does what the exporter does for live traffic, by the capture's clock. */
static void follow_budget(uint32_t sequence, struct counters *counters, uint64_t time_ns)
{
	struct sampler *state =
		&counters->state[budget_sampler(plan.chains[sequence].budget_position)];

	budget_advance(&budgets[sequence], time_ns);
	if (state->level != budgets[sequence].level)
		state->countdown = 0;
	state->level = budgets[sequence].level;
}

void userspace_observe(struct frame *frame, struct counters *counters, sample_fn *selected,
		       void *context)
{
	struct packet packet = { .info = { .has = frame->has_ethernet ? HAS_ETHERNET : 0,
					   .ethertype = frame->ethertype } };
	struct bytes bytes = packet_bytes(frame, &packet);
	struct headers outer = {}, inner = {};
	bool is_parsed = false;

	for (__u32 i = 0; i < plan.sequence_count; i++) {
		__u32 passed;

		if (plan.traits & TRAIT_BUDGET && plan.chains[i].has_budget)
			follow_budget(i, &counters[i], frame->time_ns);
		if (plan.counts_down >> i & 1 && sequence_skips(&counters[i], 1))
			continue;
		if (!is_parsed) {
			parse_headers(bytes, &packet.headers, packet_link(&packet, frame->length),
				      plan.depth);
			frame->cut_short |= parser_lacks_bytes(bytes, &packet.headers, plan.depth);
			is_parsed = true;
			if (plan.inner_sequences) {
				outer = packet.headers;
				inner = inner_headers(bytes, &outer);
				frame->cut_short |= parser_lacks_bytes(bytes, &inner, plan.depth);
			}
		}
		if (plan.inner_sequences) {
			packet.headers = plan.inner_sequences >> i & 1 ? inner : outer;
			/*
			 * The two packets have different AS numbers, so each sequence looks them
			 * up.
			 */
			packet.info.has &= HAS_ETHERNET;
			packet.scratch = 0;
		}
		packet.slot = i;
		packet.info.held = 0;
		passed = sequence_run(frame, &packet, &counters[i], i, 0);
		sequence_count(&counters[i], passed, 1);
		if (passed < plan.chains[i].stage_count && plan.chains[i].stages[passed].reach)
			frame->cut_short |= min_u64(packet.headers.payload +
							    plan.chains[i].stages[passed].reach,
						    packet.headers.ip_end) > frame->captured;
		if (passed == plan.chains[i].stage_count &&
		    !report(frame, &packet, &counters[i], selected, context))
			return;
	}
}
