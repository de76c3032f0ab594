/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* A selected packet goes into the ring, or is counted under the reason why not. */
#pragma once

#include "hook/own.h"

#define RING_HEADER_BYTES 8

/* Provided by the hook: how much of the frame it can read. */
INLINE __u64 frame_readable(frame_t *frame);

/* Of a recent sample. It is seldom written, so that the CPUs can share its cache line. */
__u64 recent_sample_ns;

/* The reader drains on a timer. It is woken after a quiet spell, and when the fill passes a mark.
 */
INLINE __u64 wakeup_flags(__u64 record_bytes, __u64 now)
{
	__u64 mark = plan.wakeup_bytes, pause = now - recent_sample_ns, fill;

	if (!mark)
		return 0;
	if (pause > QUIET_NS / 4)
		recent_sample_ns = now;
	if (pause > QUIET_NS)
		return BPF_RB_FORCE_WAKEUP;
	fill = bpf_ringbuf_query(&psamp_ring, BPF_RB_AVAIL_DATA);
	return (fill & (mark - 1)) < record_bytes + RING_HEADER_BYTES ? BPF_RB_FORCE_WAKEUP
								      : BPF_RB_NO_WAKEUP;
}

/* False if the ring is full. */
GLOBAL_FUNC int sample_enqueue(frame_t *frame, const struct packet *packet)
{
	__u64 section = sizeof(struct sample) + (plan.numbered ? sizeof(struct numbers) : 0);
	__u64 snaplen = plan.snaplen, bytes = (section + snaplen + 7) & ~7ULL, length;
	struct sample *record;

	if (!packet)
		return false;
	record = bpf_ringbuf_reserve(&psamp_ring, bytes, 0);
	if (!record)
		return false;

	*record = packet->sample;
	if (plan.numbered)
		*(struct numbers *)(record + 1) = packet->numbers;
	if (record->section_offset + record->section_length > frame_readable(frame))
		record->section_length = frame_readable(frame) -
					 min_u64(frame_readable(frame), record->section_offset);
	length = record->section_length - 1ULL;
	barrier_var(length);
	if (length >= snaplen ||
	    !frame_load(frame, record->section_offset, (__u8 *)record + section, length + 1))
		record->section_length = 0;
	bpf_ringbuf_submit(record, wakeup_flags(bytes, packet->sample.time_ns));
	return true;
}

INLINE void sample_submit(frame_t *frame, struct packet *packet, struct counters *counters)
{
	if (is_own_traffic(frame, packet)) {
		counters->lost_own_traffic++;
	} else if (!sample_enqueue(frame, packet)) {
		counters->lost_ring_full++;
		counters->lost_ring_octets += packet_octets(&packet->sample.fields);
	}
}
