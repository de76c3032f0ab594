// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/interpretation.h"

#include <sys/param.h>

#include "base/text.h"
#include "ipfix/element.h"
#include "ipfix/encoding.h"

/* An instance has one Metering Process and one Exporting Process. */
#define PROCESS_ID 1
#define ELLIPSIS "..."

void interpret_sequence(struct record_builder *builder, const struct selection_sequence *seq)
{
	const struct composite_selector *composite = seq->composite;

	builder_start(builder, IE_SELECTION_SEQUENCE_ID, seq->id);
	builder_add(builder, IE_OBSERVATION_POINT_ID, point_id(&seq->point));
	for (size_t i = 0; i < composite->chain.stage_count; i++)
		builder_add(builder, IE_SELECTOR_ID, composite->selectors[i].id);
}

void interpret_selector(struct record_builder *builder, const struct selector *selector,
			size_t room)
{
	char name[MAX_SEQUENCE_TEXT + 1] = "";
	size_t length;

	builder_start(builder, IE_SELECTOR_ID, selector->id);
	builder_add(builder, IE_SELECTOR_ALGORITHM, selector->algorithm);
	for_each(parameter, &selector->parameters) {
		uint8_t bytes[16];

		length = element_length(parameter->element);
		put_be(put_be(bytes, parameter->high, 8), parameter->low, 8);
		builder_add_bytes(builder, parameter->element, bytes + sizeof(bytes) - length,
				  length);
	}

	text_append(name, sizeof(name), "%s", selector->name);
	length = MAX(room - MIN(room, builder->length + 3), strlen(ELLIPSIS));
	if (strlen(name) > length)
		memcpy(name + length - strlen(ELLIPSIS), ELLIPSIS, sizeof(ELLIPSIS));
	builder_add_bytes(builder, IE_SELECTOR_NAME, name, strlen(name));
}

void interpret_statistics(struct record_builder *builder, const struct selection_sequence *seq)
{
	builder_start(builder, IE_SELECTION_SEQUENCE_ID, seq->id);
	builder_add(builder, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED, seq->totals.observed);
	for (size_t i = 0; i < seq->composite->chain.stage_count; i++)
		builder_add(builder, IE_SELECTOR_ID_TOTAL_PKTS_SELECTED, seq->totals.selected[i]);
}

void interpret_unreported(struct record_builder *builder, const struct selection_sequence *seq,
			  uint64_t packets)
{
	builder_start(builder, IE_SELECTION_SEQUENCE_ID, seq->id);
	builder_add(builder, IE_NOT_SENT_PACKET_TOTAL_COUNT, packets);
}

/*
 * absoluteError is expressed in the element's unit. Truncating a time to that unit adds an error of
 * up to one unit to that of the clock.
 */
void interpret_time_accuracy(struct record_builder *builder, uint16_t element,
			     uint64_t clock_error_ns)
{
	static const uint64_t units[] = { SECOND, MILLISECOND, MICROSECOND, 1 };
	uint64_t unit = units[element - IE_OBSERVATION_TIME_SECONDS];

	builder_start(builder, IE_INFORMATION_ELEMENT_ID, element);
	builder_add(builder, IE_ABSOLUTE_ERROR,
		    encode_float(1 + (double)clock_error_ns / (double)unit));
}

void interpret_counter_accuracy(struct record_builder *builder)
{
	builder_start(builder, IE_INFORMATION_ELEMENT_ID, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED);
	builder_add(builder, IE_ABSOLUTE_ERROR, encode_float(0));
}

void interpret_export_totals(struct record_builder *builder, const struct export_stats *stats)
{
	builder_start(builder, IE_METERING_PROCESS_ID, PROCESS_ID);
	builder_add(builder, IE_EXPORTED_MESSAGE_TOTAL_COUNT, stats->messages);
	builder_add(builder, IE_EXPORTED_FLOW_RECORD_TOTAL_COUNT, stats->delivered);
	builder_add(builder, IE_EXPORTED_OCTET_TOTAL_COUNT, stats->bytes);
}

static void add_span(struct record_builder *builder, const struct losses *losses)
{
	builder_add(builder, IE_OBSERVATION_TIME_MILLISECONDS, losses->first_ns / MILLISECOND);
	builder_add(builder, IE_OBSERVATION_TIME_MILLISECONDS, losses->last_ns / MILLISECOND);
}

void interpret_metering_reliability(struct record_builder *builder,
				    const struct export_stats *stats)
{
	builder_start(builder, IE_METERING_PROCESS_ID, PROCESS_ID);
	builder_add(builder, IE_IGNORED_PACKET_TOTAL_COUNT, stats->lost[LOSS_RING_FULL]);
	builder_add(builder, IE_IGNORED_OCTET_TOTAL_COUNT, stats->metering.octets);
	add_span(builder, &stats->metering);
}

void interpret_exporting_reliability(struct record_builder *builder,
				     const struct export_stats *stats)
{
	builder_start(builder, IE_EXPORTING_PROCESS_ID, PROCESS_ID);
	builder_add(builder, IE_NOT_SENT_FLOW_TOTAL_COUNT,
		    export_stats_lost(stats, LOSS_RATE_LIMIT));
	builder_add(builder, IE_NOT_SENT_PACKET_TOTAL_COUNT,
		    export_stats_lost(stats, LOSS_RATE_LIMIT));
	builder_add(builder, IE_NOT_SENT_OCTET_TOTAL_COUNT, stats->exporting.octets);
	add_span(builder, &stats->exporting);
}

/* IANA has no element for the cause of a loss, so informationElementDescription carries it. */
void interpret_loss(struct record_builder *builder, const struct export_stats *stats,
		    enum loss loss)
{
	builder_start(builder, IE_EXPORTING_PROCESS_ID, PROCESS_ID);
	builder_add(builder, IE_NOT_SENT_FLOW_TOTAL_COUNT, stats->lost[loss]);
	builder_add_bytes(builder, IE_INFORMATION_ELEMENT_DESCRIPTION, loss_names[loss],
			  strlen(loss_names[loss]));
}

void interpret_rate(struct record_builder *builder, uint32_t domain, uint32_t interval)
{
	builder_start(builder, IE_OBSERVATION_DOMAIN_ID, domain);
	builder_add(builder, IE_SAMPLING_INTERVAL, interval);
}

/* The kernel allows arbitrary bytes in an interface's name, but IPFIX strings must be UTF-8. */
void interpret_interface(struct record_builder *builder, const struct selection_sequence *seq,
			 const char *pod)
{
	char name[ESCAPED_SIZE(IF_NAMESIZE)];

	text_escape(name, sizeof(name), seq->interface, strlen(seq->interface));
	builder_start(builder, IE_INGRESS_INTERFACE, seq->point.ifindex);
	builder_add_bytes(builder, IE_INTERFACE_NAME, name, strlen(name));
	if (pod)
		builder_add_bytes(builder, IE_INTERFACE_DESCRIPTION, pod, strlen(pod));
}
