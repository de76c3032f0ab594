// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/traffic.h"

#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <sys/param.h>

#include "ipfix/message.h"
#include "ipfix/wire.h"

#define REASSEMBLIES 16
#define FRAGMENT_UNIT 8
#define MAX_DATAGRAM 65536

enum {
	UDP_HEADER_BYTES = 8,
	TCP_HEADER_BYTES = 20,
	SCTP_HEADER_BYTES = 12,
	SCTP_DATA = 0,
	SCTP_DATA_HEADER_BYTES = 16
};

struct reassembly {
	struct flow key; /* with the fragments' id in place of the ports */
	uint64_t begun;
	size_t length; /* The length is 0 until the last fragment has come. */
	bool has_unit[MAX_DATAGRAM / FRAGMENT_UNIT];
	uint8_t bytes[MAX_DATAGRAM];
};

struct captured_peer {
	struct peer peer;
	uint32_t next; /* TCP's sequence number, or SCTP's TSN */
};

/* A transport header and what follows it. */
struct datagram {
	struct flow key;
	bool ipv6;
	const uint8_t *bytes;
	size_t length;
	uint64_t time_ns;
};

/* A flow becomes a session with the first payload that looks like IPFIX. */
static struct captured_peer *peer_for(struct traffic *traffic, const struct datagram *datagram,
				      size_t start, size_t end, uint32_t next)
{
	struct captured_peer *peer = map_find(&traffic->peers, &datagram->key);
	bool udp = datagram->key.transport == IPPROTO_UDP;
	const uint8_t *payload = datagram->bytes + start;
	char host[INET6_ADDRSTRLEN];

	if (!peer && end - start > IPFIX_HEADER_BYTES &&
	    message_is_plausible(payload, end - start) &&
	    (!udp || wire_get(payload + 2, 2) == end - start)) {
		peer = peer_add(traffic->collector, &traffic->peers, &datagram->key, sizeof(*peer),
				view_address(datagram->key.source, datagram->ipv6, host),
				udp ? CHANNEL_DATAGRAM : CHANNEL_RECORDED);
		traffic->found++;
		if (peer)
			peer->next = next;
	}
	if (peer)
		peer_hear(&peer->peer, datagram->time_ns);
	return peer;
}

static void end_peer(struct traffic *traffic, struct peer *peer)
{
	map_remove(&traffic->peers, &peer->key);
	peer_end(traffic->collector, peer);
	free(peer);
}

/* What comes again is skipped. What is out of order counts as a gap, and is missed. */
static void take_tcp(struct traffic *traffic, const struct datagram *datagram)
{
	size_t start = (size_t)(datagram->bytes[12] >> 4) * 4, end = datagram->length;
	uint32_t sequence = wire_get(datagram->bytes + 4, 4);
	struct captured_peer *peer =
		start <= end ? peer_for(traffic, datagram, start, end, sequence) : NULL;
	int64_t ahead;

	if (!peer)
		return;
	ahead = (int32_t)(sequence - peer->next);
	if (ahead > 0) {
		framer_end(&peer->peer.framer, &peer->peer.reader);
		peer->peer.framer.searching = true;
	}
	if ((int64_t)(end - start) + ahead > 0) {
		peer->next = sequence + (end - start);
		start += MAX(-ahead, 0);
		framer_push(&peer->peer.framer, &peer->peer.reader, datagram->bytes + start,
			    end - start, 0);
	}
	if (datagram->bytes[13] & (TH_FIN | TH_RST | TH_SYN))
		end_peer(traffic, &peer->peer);
}

static void take_sctp(struct traffic *traffic, const struct datagram *datagram)
{
	for (size_t at = SCTP_HEADER_BYTES, size; at + SCTP_DATA_HEADER_BYTES <= datagram->length;
	     at += roundup(size, 4)) {
		const uint8_t *chunk = datagram->bytes + at;
		uint32_t tsn = wire_get(chunk + 4, 4);
		struct captured_peer *peer;

		size = wire_get(chunk + 2, 2);
		if (size < 4 || size > datagram->length - at)
			return;
		if (chunk[0] != SCTP_DATA || size < SCTP_DATA_HEADER_BYTES)
			continue;
		peer = peer_for(traffic, datagram, at + SCTP_DATA_HEADER_BYTES, at + size, tsn);
		if (!peer || (int32_t)(tsn - peer->next) < 0)
			continue;
		peer->next = tsn + 1;
		framer_push(&peer->peer.framer, &peer->peer.reader, chunk + SCTP_DATA_HEADER_BYTES,
			    size - SCTP_DATA_HEADER_BYTES, wire_get(chunk + 8, 2));
	}
}

static void take_datagram(struct traffic *traffic, struct datagram *datagram)
{
	struct captured_peer *peer;

	if (datagram->length < UDP_HEADER_BYTES)
		return;
	datagram->key.source_port = wire_get(datagram->bytes, 2);
	datagram->key.destination_port = wire_get(datagram->bytes + 2, 2);
	if (datagram->key.transport == IPPROTO_TCP && datagram->length >= TCP_HEADER_BYTES)
		take_tcp(traffic, datagram);
	if (datagram->key.transport == IPPROTO_SCTP)
		take_sctp(traffic, datagram);
	if (datagram->key.transport != IPPROTO_UDP)
		return;
	peer = peer_for(traffic, datagram, UDP_HEADER_BYTES, datagram->length, 0);
	if (peer)
		reader_message(&peer->peer.reader, datagram->bytes + UDP_HEADER_BYTES,
			       datagram->length - UDP_HEADER_BYTES, 0);
}

static struct reassembly *reassembly_for(struct traffic *traffic, const struct flow *key,
					 uint64_t now)
{
	struct reassembly *oldest;

	if (!traffic->reassemblies)
		traffic->reassemblies = memory_zeroed(REASSEMBLIES * sizeof(*oldest));
	oldest = traffic->reassemblies;
	for (struct reassembly *each = oldest; each < traffic->reassemblies + REASSEMBLIES;
	     each++) {
		if (!memcmp(&each->key, key, sizeof(*key)))
			return each;
		if (each->begun < oldest->begun)
			oldest = each;
	}
	memset(oldest, 0, offsetof(struct reassembly, bytes));
	oldest->key = *key;
	oldest->begun = now;
	return oldest;
}

/* True once the datagram is whole. */
static bool reassemble(struct traffic *traffic, const struct fields *fields,
		       struct datagram *datagram)
{
	size_t offset = (size_t)(fields->fragment & IP_OFFMASK) * FRAGMENT_UNIT,
	       end = offset + datagram->length;
	struct reassembly *whole;

	if (end > MAX_DATAGRAM || (fields->fragment & IP_MF && end % FRAGMENT_UNIT))
		return false;
	datagram->key.source_port = fields->fragment_id >> 16;
	datagram->key.destination_port = fields->fragment_id;
	whole = reassembly_for(traffic, &datagram->key, datagram->time_ns);
	memcpy(whole->bytes + offset, datagram->bytes, datagram->length);
	memset(whole->has_unit + offset / FRAGMENT_UNIT, true,
	       howmany(datagram->length, FRAGMENT_UNIT));
	if (!(fields->fragment & IP_MF))
		whole->length = end;
	if (!whole->length || memchr(whole->has_unit, false, howmany(whole->length, FRAGMENT_UNIT)))
		return false;
	datagram->bytes = whole->bytes;
	datagram->length = whole->length;
	whole->key = (struct flow){};
	whole->begun = 0;
	return true;
}

static bool end_if_silent(void *item, void *context)
{
	struct traffic *traffic = context;

	if (traffic->ticked != NEVER && !peer_tick(item, traffic->ticked))
		return false;
	peer_end(traffic->collector, item);
	free(item);
	return true;
}

void traffic_take(struct traffic *traffic, struct frame *frame)
{
	struct datagram datagram;
	struct fields fields;
	size_t end;

	if (frame->time_ns > traffic->ticked + 60 * SECOND) {
		traffic->ticked = frame->time_ns;
		map_remove_if(&traffic->peers, end_if_silent, traffic);
	}
	engine_parse(frame, &fields);
	end = MIN((size_t)fields.network_offset + fields.ip_length, frame->length);
	if (!(fields.has & HAS_IP) || fields.transport_offset > end ||
	    (fields.transport != IPPROTO_UDP && fields.transport != IPPROTO_TCP &&
	     fields.transport != IPPROTO_SCTP))
		return;
	if (end > frame->captured) {
		traffic->cut_short++;
		return;
	}
	datagram = (struct datagram){ .key = flow_of(&fields),
				      .ipv6 = fields.version == 6,
				      .bytes = frame->data + fields.transport_offset,
				      .length = end - fields.transport_offset,
				      .time_ns = frame->time_ns };
	if (!(fields.fragment & (IP_MF | IP_OFFMASK)) || reassemble(traffic, &fields, &datagram))
		take_datagram(traffic, &datagram);
}

void traffic_close(struct traffic *traffic)
{
	traffic->ticked = NEVER;
	map_remove_if(&traffic->peers, end_if_silent, traffic);
	map_free(&traffic->peers);
	free(traffic->reassemblies);
}
