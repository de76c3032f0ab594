// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "export/sflow_format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/inet.h"
#include "base/value.h"
#include "sflow/poller.h"
#include "sflow/source.h"

#define DEFAULT_DATAGRAM_BYTES 1400
#define IPV4_AGENT_SAVES 12

/* In an entry, this precedes the sample. */
struct sample_head {
	uint32_t sub_agent;
	/*
	 * How many packets the source had to send up to this one. Those that it did not are drops.
	 */
	uint32_t due;
};

/* The samples that wait for their datagram to fill. They begin at SFLOW_DATAGRAM_HEADER_BYTES. */
struct datagram {
	uint8_t *bytes;
	size_t length, reports, octets;
	uint32_t samples;
};

/*
 * Some collectors lose whatever follows a dropped-packet notification, so those go by themselves.
 */
struct sub_agent {
	uint32_t id, datagrams_sent;
	struct datagram usual, discards;
};

struct sflow_export {
	struct format format;
	size_t datagram_limit;
	struct sflow_sources sources;
	struct sflow_poller poller;
	LIST(struct sub_agent) sub_agents;
};

/* All collectors of a process know it by one address, and by one time at which it began. */
static struct sflow_agent agent;
static uint64_t started;

static struct sflow_export *sflow_of(struct format *format)
{
	return (struct sflow_export *)format;
}

static size_t room_for_samples(const struct sflow_export *sflow)
{
	return MIN(sflow->datagram_limit, sflow->format.transport->message_size) -
	       SFLOW_DATAGRAM_HEADER_BYTES;
}

static void take_counters(void *context, uint32_t sub_agent, const uint8_t *sample)
{
	uint8_t bytes[sizeof(struct sample_head) + SFLOW_SAMPLE_OVERHEAD];
	struct sample_head head = { .sub_agent = sub_agent };
	size_t length = sflow_length_of(sample);
	const struct format *format = context;

	memcpy(mempcpy(bytes, &head, sizeof(head)), sample, length);
	format->submit(format->output,
		       &(struct entry){ .data = bytes, .length = sizeof(head) + length });
}

static void send_counters(void *context)
{
	const struct format *format = context;

	format->send(format->output);
}

static void sflow_configure(struct format *format, const struct config *config)
{
	struct sflow_export *sflow = sflow_of(format);
	uint128_t address;

	if (!sflow->poller.catalog) {
		sflow_sources_init(&sflow->sources);
		sflow->poller = (struct sflow_poller){ .catalog = format->context->catalog,
						       .take = take_counters,
						       .turn_ended = send_counters,
						       .context = format };
	}
	started = started ?: clock_monotonic();
	if (config->agent_address) {
		agent = (struct sflow_agent){ .is_known = true,
					      .is_ipv6 = inet_parse(config->agent_address,
								    &address) == HAS_IPV6 };
		agent.address[0] = address >> 64;
		agent.address[1] = address;
	}
	sflow->datagram_limit = config->message_size ?: DEFAULT_DATAGRAM_BYTES;
	sflow_poller_set_interval(&sflow->poller,
				  format->context->has_interfaces ? config->stats_interval : 0);
}

static void sflow_report(struct format *format, const struct report *report)
{
	struct sflow_export *sflow = sflow_of(format);
	struct sflow_source *source = sflow_source_follow(&sflow->sources, report->seq);
	size_t room = room_for_samples(sflow);
	size_t snaplen =
		MIN(format->context->snaplen, (room - MIN(room, SFLOW_SAMPLE_OVERHEAD)) / 4 * 4);
	uint8_t bytes[sizeof(struct sample_head) + SFLOW_SAMPLE_OVERHEAD + MAX_SNAPLEN], *end;
	bool is_discard = source->key.kind == SFLOW_DISCARD;
	struct sample_head head = { .sub_agent = source->key.sub_agent };

	source->selected++;
	source->pool += report->interval;
	/*
	 * A notification has no rate, so its drops also count the discards that were not selected.
	 */
	head.due = is_discard ? source->pool : source->selected;

	end = mempcpy(bytes, &head, sizeof(head));
	end = is_discard ? sflow_put_discard(end, report, snaplen)
			 : sflow_put_flow(end, report, snaplen, report->interval, source->pool);
	format->submit(format->output,
		       &(struct entry){ .data = bytes,
					.length = end - bytes,
					.is_report = true,
					.octets = packet_octets(&report->sample->fields) });
}

static void finish_datagram(struct sflow_export *sflow, struct sub_agent *sub_agent,
			    struct datagram *datagram)
{
	const struct flow *socket = sflow->format.transport->socket.flows;
	uint8_t *start;

	if (!datagram->samples)
		return;
	if (!agent.is_known)
		agent = (struct sflow_agent){ .address = { socket->source[0], socket->source[1] },
					      .is_known = true,
					      .is_ipv6 = sflow->format.transport->socket.is_ipv6 };
	start = datagram->bytes + (agent.is_ipv6 ? 0 : IPV4_AGENT_SAVES);
	sflow_put_datagram_header(
		start, &agent,
		&(struct sflow_datagram){ .sub_agent = sub_agent->id,
					  .number = ++sub_agent->datagrams_sent,
					  .uptime_ms = (clock_monotonic() - started) / MILLISECOND,
					  .sample_count = datagram->samples });
	outbox_add(sflow->format.outbox,
		   (struct message){ .data = start,
				     .length = datagram->bytes + SFLOW_DATAGRAM_HEADER_BYTES +
					       datagram->length - start,
				     .reports = datagram->reports,
				     .octets = datagram->octets });
	*datagram = (struct datagram){ .bytes = datagram->bytes };
}

static struct sub_agent *sub_agent_of(struct sflow_export *sflow, uint32_t id)
{
	struct sub_agent *added;

	for_each(sub_agent, &sflow->sub_agents)
		if (sub_agent->id == id)
			return sub_agent;
	added = list_add(&sflow->sub_agents);
	added->id = id;
	return added;
}

static uint64_t sflow_pack(struct format *format, const struct entry *entry)
{
	struct sflow_export *sflow = sflow_of(format);
	const uint8_t *sample = entry->data + sizeof(struct sample_head);
	size_t length = sflow_length_of(sample);
	struct sflow_source_key key = { .ifindex = sflow_ifindex_of(sample),
					.kind = sflow_kind_of(sample) };
	struct sub_agent *sub_agent;
	struct datagram *datagram;
	struct sample_head head;
	uint32_t number;
	uint8_t *copy;

	memcpy(&head, entry->data, sizeof(head));
	key.sub_agent = head.sub_agent;
	sub_agent = sub_agent_of(sflow, head.sub_agent);
	datagram = key.kind == SFLOW_DISCARD ? &sub_agent->discards : &sub_agent->usual;
	if (datagram->length + length > room_for_samples(sflow))
		finish_datagram(sflow, sub_agent, datagram);
	datagram->bytes = datagram->bytes ?: memory_checked(malloc(MAX_MESSAGE_BYTES));
	copy = memcpy(datagram->bytes + SFLOW_DATAGRAM_HEADER_BYTES + datagram->length, sample,
		      length);
	number = ++sflow_source_of(&sflow->sources, key)->sent;
	sflow_number(copy, number, head.due - number);
	datagram->length += length;
	datagram->samples++;
	datagram->reports += entry->is_report;
	datagram->octets += entry->octets;
	return 0;
}

static void sflow_flush(struct format *format)
{
	for_each(sub_agent, &sflow_of(format)->sub_agents) {
		finish_datagram(sflow_of(format), sub_agent, &sub_agent->usual);
		finish_datagram(sflow_of(format), sub_agent, &sub_agent->discards);
	}
}

static void sflow_statistics(struct format *format, const struct selection_sequence *seq)
{
	sflow_source_follow(&sflow_of(format)->sources, seq);
}

static void sflow_export_stats(struct format *format,
			       const struct export_stats *stats __attribute__((unused)))
{
	sflow_sources_prune(&sflow_of(format)->sources, format->context->catalog);
}

static void sflow_finish(struct format *format)
{
	sflow_poller_poll_all(&sflow_of(format)->poller);
	sflow_poller_set_interval(&sflow_of(format)->poller, 0);
}

static void sflow_close(struct format *format)
{
	struct sflow_export *sflow = sflow_of(format);

	sflow_poller_set_interval(&sflow->poller, 0);
	sflow_sources_free(&sflow->sources);
	for_each(sub_agent, &sflow->sub_agents) {
		free(sub_agent->usual.bytes);
		free(sub_agent->discards.bytes);
	}
	free(sflow->sub_agents.items);
}

static size_t sflow_room_needed(const struct config *metering,
				size_t common_sets __attribute__((unused)))
{
	return SFLOW_SAMPLE_OVERHEAD + roundup(metering->snaplen, 4);
}

const struct format_ops sflow_format = {
	.size = sizeof(struct sflow_export),
	.header_bytes = SFLOW_DATAGRAM_HEADER_BYTES,

	.max_delay = SECOND,
	.router_details = DETAIL_PREFIXES,
	.room_needed = sflow_room_needed,
	.configure = sflow_configure,
	.close = sflow_close,
	.report = sflow_report,
	.statistics = sflow_statistics,
	.export_stats = sflow_export_stats,
	.finish = sflow_finish,
	.pack = sflow_pack,
	.flush = sflow_flush,
};
