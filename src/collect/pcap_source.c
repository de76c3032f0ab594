// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/pcap_source.h"

#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <sys/param.h>

#include "base/bytes.h"
#include "base/inet.h"
#include "collect/session.h"
#include "ipfix/message.h"
#include "ipfix/reader.h"

#define REASSEMBLIES 16
/* Linux waits this long for the rest of a datagram (net.ipv4.ipfrag_time). */
#define REASSEMBLY_TIMEOUT (30 * SECOND)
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
	/* The key's ports hold the identification of the IP fragments. */
	struct flow key;
	uint64_t begun;
	size_t length; /* The length is 0 until the last fragment has come. */
	bool has_unit[MAX_DATAGRAM / FRAGMENT_UNIT];
	uint8_t bytes[MAX_DATAGRAM];
};

struct captured_session {
	struct session session;
	/* This is the next expected TCP sequence number or SCTP TSN. */
	uint32_t next;
};

/* This is the payload of an IP packet, starting at the transport header. */
struct datagram {
	struct flow key;
	bool ipv6;
	const uint8_t *bytes;
	size_t length;
	uint64_t time_ns;
};

/*
 * Returns the flow's session, or NULL if it has none. A session is created for the first payload,
 * from `start` to `end`, that looks like an IPFIX message.
 */
static struct captured_session *session_for(struct pcap_source *pcap_source,
					    const struct datagram *datagram, size_t start,
					    size_t end, uint32_t next)
{
	struct captured_session *session = hashmap_find(&pcap_source->sessions, &datagram->key);
	bool udp = datagram->key.transport == IPPROTO_UDP;
	const uint8_t *payload = datagram->bytes + start;
	char host[INET6_ADDRSTRLEN];

	if (!session && end - start > IPFIX_HEADER_BYTES &&
	    message_is_plausible(payload, end - start) &&
	    (!udp || get_be(payload + 2, 2) == end - start)) {
		session = session_add(pcap_source->collector, &pcap_source->sessions,
				      &datagram->key, sizeof(*session),
				      inet_text(datagram->key.source, datagram->ipv6, host),
				      udp ? CHANNEL_DATAGRAM : CHANNEL_RECORDED);
		pcap_source->found++;
		if (session)
			session->next = next;
	}
	if (session)
		session_note_activity(&session->session, datagram->time_ns);
	return session;
}

static void end_session(struct pcap_source *pcap_source, struct session *session)
{
	hashmap_remove(&pcap_source->sessions, &session->key);
	session_end(pcap_source->collector, session);
	free(session);
}

/*
 * Retransmitted bytes are skipped. Segments are not reordered: one that comes early leaves a gap,
 * and the bytes of the gap are skipped if they come later.
 */
static void take_tcp(struct pcap_source *pcap_source, const struct datagram *datagram)
{
	size_t start = (size_t)(datagram->bytes[12] >> 4) * 4, end = datagram->length;
	uint32_t sequence = get_be(datagram->bytes + 4, 4);
	struct captured_session *session =
		start <= end ? session_for(pcap_source, datagram, start, end, sequence) : NULL;
	int64_t ahead;

	if (!session)
		return;
	ahead = (int32_t)(sequence - session->next);
	if (ahead > 0) {
		framer_end(&session->session.framer, &session->session.reader);
		session->session.framer.searching = true;
	}
	if ((int64_t)(end - start) + ahead > 0) {
		session->next = sequence + (end - start);
		start += MAX(-ahead, 0);
		framer_push(&session->session.framer, &session->session.reader,
			    datagram->bytes + start, end - start, 0);
	}
	if (datagram->bytes[13] & (TH_FIN | TH_RST | TH_SYN))
		end_session(pcap_source, &session->session);
}

static void take_sctp(struct pcap_source *pcap_source, const struct datagram *datagram)
{
	for (size_t at = SCTP_HEADER_BYTES, size; at + SCTP_DATA_HEADER_BYTES <= datagram->length;
	     at += roundup(size, 4)) {
		const uint8_t *chunk = datagram->bytes + at;
		uint32_t tsn = get_be(chunk + 4, 4);
		struct captured_session *session;

		size = get_be(chunk + 2, 2);
		if (size < 4 || size > datagram->length - at)
			return;
		if (chunk[0] != SCTP_DATA || size < SCTP_DATA_HEADER_BYTES)
			continue;
		session = session_for(pcap_source, datagram, at + SCTP_DATA_HEADER_BYTES, at + size,
				      tsn);
		if (!session || (int32_t)(tsn - session->next) < 0)
			continue;
		session->next = tsn + 1;
		framer_push(&session->session.framer, &session->session.reader,
			    chunk + SCTP_DATA_HEADER_BYTES, size - SCTP_DATA_HEADER_BYTES,
			    get_be(chunk + 8, 2));
	}
}

static void take_datagram(struct pcap_source *pcap_source, struct datagram *datagram)
{
	struct captured_session *session;

	if (datagram->length < UDP_HEADER_BYTES)
		return;
	datagram->key.source_port = get_be(datagram->bytes, 2);
	datagram->key.destination_port = get_be(datagram->bytes + 2, 2);
	if (datagram->key.transport == IPPROTO_TCP && datagram->length >= TCP_HEADER_BYTES)
		take_tcp(pcap_source, datagram);
	if (datagram->key.transport == IPPROTO_SCTP)
		take_sctp(pcap_source, datagram);
	if (datagram->key.transport != IPPROTO_UDP)
		return;
	session = session_for(pcap_source, datagram, UDP_HEADER_BYTES, datagram->length, 0);
	if (session)
		reader_message(&session->session.reader, datagram->bytes + UDP_HEADER_BYTES,
			       datagram->length - UDP_HEADER_BYTES, 0);
}

/*
 * Returns the buffer for this datagram. A new datagram takes a free buffer, or else the oldest.
 * Fragments that have timed out belong to an earlier datagram with the same id, and are discarded.
 */
static struct reassembly *reassembly_for(struct pcap_source *pcap_source, const struct flow *key,
					 uint64_t now)
{
	struct reassembly *oldest;

	if (!pcap_source->reassemblies)
		pcap_source->reassemblies = memory_zeroed(REASSEMBLIES * sizeof(*oldest));
	oldest = pcap_source->reassemblies;
	for (struct reassembly *each = oldest; each < pcap_source->reassemblies + REASSEMBLIES;
	     each++) {
		if (!memcmp(&each->key, key, sizeof(*key))) {
			/* The times in a capture may also go backwards. */
			if (MAX(now, each->begun) - MIN(now, each->begun) <= REASSEMBLY_TIMEOUT)
				return each;
			oldest = each;
			break;
		}
		if (each->begun < oldest->begun)
			oldest = each;
	}
	memset(oldest, 0, offsetof(struct reassembly, bytes));
	oldest->key = *key;
	oldest->begun = now;
	return oldest;
}

/*
 * Adds a fragment. Returns true once the datagram is complete, and then `datagram` points to all of
 * it.
 */
static bool reassemble(struct pcap_source *pcap_source, const struct fields *fields,
		       struct datagram *datagram)
{
	size_t offset = (size_t)(fields->fragment & IP_OFFMASK) * FRAGMENT_UNIT,
	       end = offset + datagram->length;
	struct reassembly *whole;

	if (end > MAX_DATAGRAM || (fields->fragment & IP_MF && end % FRAGMENT_UNIT))
		return false;
	datagram->key.source_port = fields->fragment_id >> 16;
	datagram->key.destination_port = fields->fragment_id;
	whole = reassembly_for(pcap_source, &datagram->key, datagram->time_ns);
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

/* Frees the session and returns true if it has expired. If `ticked` is NEVER, all have expired. */
static bool end_if_silent(void *item, void *context)
{
	struct pcap_source *pcap_source = context;

	if (pcap_source->ticked != NEVER && !session_tick(item, pcap_source->ticked))
		return false;
	session_end(pcap_source->collector, item);
	free(item);
	return true;
}

void pcap_source_take(struct pcap_source *pcap_source, struct frame *frame)
{
	struct datagram datagram;
	struct fields fields;
	size_t end;

	if (frame->time_ns > pcap_source->ticked + 60 * SECOND) {
		pcap_source->ticked = frame->time_ns;
		hashmap_remove_if(&pcap_source->sessions, end_if_silent, pcap_source);
	}
	frame_parse(frame, &fields);
	end = MIN((size_t)fields.network_offset + fields.ip_length, frame->length);
	if (!(fields.has & HAS_IP) || fields.transport_offset > end ||
	    (fields.transport != IPPROTO_UDP && fields.transport != IPPROTO_TCP &&
	     fields.transport != IPPROTO_SCTP))
		return;
	if (end > frame->captured) {
		pcap_source->cut_short++;
		return;
	}
	datagram = (struct datagram){ .key = flow_of(&fields),
				      .ipv6 = fields.version == 6,
				      .bytes = frame->data + fields.transport_offset,
				      .length = end - fields.transport_offset,
				      .time_ns = frame->time_ns };
	if (!(fields.fragment & (IP_MF | IP_OFFMASK)) ||
	    reassemble(pcap_source, &fields, &datagram))
		take_datagram(pcap_source, &datagram);
}

void pcap_source_close(struct pcap_source *pcap_source)
{
	pcap_source->ticked = NEVER;
	hashmap_remove_if(&pcap_source->sessions, end_if_silent, pcap_source);
	hashmap_free(&pcap_source->sessions);
	free(pcap_source->reassemblies);
}
