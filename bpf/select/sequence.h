/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A Selection Sequence: takes a packet through the stages, counts, and describes the sample. */
#pragma once

#include "select/hash.h"
#include "select/match.h"
#include "select/router.h"
#include "select/sample.h"
#include "select/weighted.h"

/* Provided by the includer, who knows where the state of count, nofn and random is kept. */
INLINE bool countdown_selects(struct packet *packet, struct counters *counters, __u32 sequence,
			      __u32 position);

/* Also the includer's: counts the packet into a stage, or out of the last one. */
INLINE void packet_number(struct packet *packet, __u32 sequence, __u32 position);

/* Readies the fields for a filter, and cuts the run down to the segments that look alike to it. */
INLINE void packet_examine(frame_t *frame, struct packet *packet, enum variation variation)
{
	packet_parse(frame, packet);
	if (variation == VARIES_NEVER)
		return;
	frame_seek(packet);
	if (variation == VARIES_ALWAYS || !packet->segment)
		packet->run = 1;
	else if (packet->run > 1 && packet->segment + packet->run == packet->segments)
		packet->run--;
}

GLOBAL_FUNC int stage_selects(frame_t *frame, struct packet *packet, struct counters *counters,
			      __u32 sequence, __u32 position)
{
	const volatile struct stage *stage = stage_at(sequence, position);
	enum stage_kind kind = stage->kind;

	if (!packet || !counters)
		return false;
	packet_number(packet, sequence, position);
	if (plan_has(STAGE_MATCH) && kind == STAGE_MATCH) {
		packet_examine(frame, packet, stage->variation);
		if (plan.lookups && stage->lookups)
			router_lookup(frame, packet, stage->lookups);
		return match_selects(&packet->sample.fields, sequence, position);
	}
	if (plan_has_trait(TRAIT_READS_SEGMENTS) && stage->traits & TRAIT_READS_SEGMENTS)
		packet_examine(frame, packet, VARIES_ALWAYS);
	if (plan_has(STAGE_HASH) && kind == STAGE_HASH)
		return hash_selects(frame, packet, sequence, position);
	if (plan_has(STAGE_MASK) && kind == STAGE_MASK)
		return mask_selects(frame, packet, sequence, position);
	if (plan_has(STAGE_SIZE) && kind == STAGE_SIZE)
		return size_selects(stage, &packet->sample.fields, counters);
	if (plan_has(STAGE_HOLD) && kind == STAGE_HOLD) {
		packet_time(frame, packet);
		return hold_selects(packet, counters, sequence, position);
	}
	if (plan_has(STAGE_TIME) && kind == STAGE_TIME)
		return time_selects(stage, &counters->state[bounded(position, MAX_STAGES)],
				    packet_time(frame, packet));
	return countdown_selects(packet, counters, sequence, position);
}

/* Finds the configured section in the packet. Its length is 0 if the packet has none. */
GLOBAL_FUNC int section_locate(struct sample *sample)
{
	enum section section = plan.section;
	const struct fields *fields;
	__u32 start = 0, end, needs;

	if (!sample)
		return 0;
	fields = &sample->fields;
	if (section == SECTION_FRAME && !(fields->has & HAS_ETHERNET))
		section = SECTION_IP;
	end = fields->frame_length;

	if (section == SECTION_FRAME) {
		needs = HAS_ETHERNET;
	} else if (section == SECTION_IP || section == SECTION_IP_PAYLOAD) {
		needs = HAS_IP;
		start = section == SECTION_IP ? fields->network_offset : fields->payload_offset;
		end = ip_end(fields);
	} else if (section == SECTION_MPLS) {
		needs = HAS_MPLS;
		start = fields->mpls_offset;
	} else if (section == SECTION_MPLS_PAYLOAD) {
		needs = HAS_MPLS_PAYLOAD;
		start = fields->mpls_offset + fields->mpls_depth * 4;
	} else {
		needs = 0;
	}
	if (plan.headers_only)
		end = min_u64(end, fields->headers_end);

	sample->section = section;
	sample->section_offset = start;
	sample->section_length =
		(fields->has & needs) && end > start ? min_u64(end - start, plan.snaplen) : 0;
	return 0;
}

/* True if every stage selects the packet; packet->sample then lacks only its section's bytes. */
INLINE bool sequence_selects(frame_t *frame, struct packet *packet, struct counters *counters,
			     __u32 sequence)
{
	__u32 count = chain_at(sequence)->stage_count, passed = 0;

	packet->sample.digest_count = packet->sample.held = 0;
	while (passed < MAX_STAGES && passed < count &&
	       stage_selects(frame, packet, counters, sequence, passed))
		passed++;
	if (passed == count)
		packet->run = 1;

	counters->observed += packet->run;
	for (__u32 i = 0; i < MAX_STAGES && i < passed; i++)
		counters->selected[i] += packet->run;
	if (passed != count)
		return false;

	packet_number(packet, sequence, count);
	packet->sample.number_count = plan.numbered ? count + 1 : 0;
	packet->sample.sequence_id = counters->sequence_id;
	packet_time(frame, packet);
	packet_examine(frame, packet, VARIES_ALWAYS);
	if (plan.report_lookups)
		router_lookup(frame, packet, plan.report_lookups);
	section_locate(&packet->sample);
	return true;
}
