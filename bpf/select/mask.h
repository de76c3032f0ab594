/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Filtering on raw bits. The header and the payload are laid out as words, for a match's graph. */
#pragma once

#include "packet/parse.h"
#include "select/match.h"

/* Loads the fixed IP header and so much of the payload. False if the packet does not have that. */
GLOBAL_FUNC int raw_load(frame_t *frame, struct packet *packet, __u32 payload_bytes)
{
	const struct fields *fields;
	__u8 *raw;

	if (!packet || !(packet->sample.fields.has & HAS_IP))
		return false;
	fields = &packet->sample.fields;
	raw = (__u8 *)packet->inner.words;
	if (fields->version == 4
		    ? !frame_load(frame, fields->network_offset, raw, sizeof(struct ipv4_hdr))
		    : !frame_load(frame, fields->network_offset, raw, sizeof(struct ipv6_hdr)))
		return false;
	return !payload_bytes || ((__u64)fields->payload_offset + payload_bytes <= ip_end(fields) &&
				  frame_load(frame, fields->payload_offset, raw + RAW_PAYLOAD,
					     bounded(payload_bytes - 1, MAX_MASK_PAYLOAD) + 1));
}

GLOBAL_FUNC int mask_selects(frame_t *frame, struct packet *packet, __u32 sequence, __u32 position)
{
	if (!plan_has(STAGE_MASK) || !packet ||
	    !raw_load(frame, packet, stage_at(sequence, position)->match.payload_bytes))
		return false;
	for (int i = 0; i < RAW_BYTES / 8; i++)
		packet->inner.words[i] = bpf_be64_to_cpu(packet->inner.words[i]);
	return match_selects(&packet->inner, sequence, position);
}
