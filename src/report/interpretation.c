// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/interpretation.h"

#include <sys/param.h>

#include "base/text.h"
#include "ipfix/wire.h"

/* An instance has one Metering Process and one Exporting Process. */
#define PROCESS_ID 1
#define ELLIPSIS "..."

void interpret_sequence(struct draft *draft, const struct use *use)
{
	const struct sequence *sequence = use->sequence;

	draft_start(draft, IE_SELECTION_SEQUENCE_ID, use->id);
	draft_add(draft, IE_OBSERVATION_POINT_ID, site_point_id(&use->site));
	for (size_t i = 0; i < sequence->chain.stage_count; i++)
		draft_add(draft, IE_SELECTOR_ID, sequence->selectors[i].id);
}

void interpret_selector(struct draft *draft, const struct selector *selector, size_t room)
{
	char name[MAX_SEQUENCE_TEXT + 1] = "";
	size_t length;

	draft_start(draft, IE_SELECTOR_ID, selector->id);
	draft_add(draft, IE_SELECTOR_ALGORITHM, selector->algorithm);
	for_each(parameter, &selector->parameters) {
		uint8_t bytes[16];

		length = element_length(parameter->element);
		wire_put(wire_put(bytes, parameter->high, 8), parameter->low, 8);
		draft_add_bytes(draft, parameter->element, bytes + sizeof(bytes) - length, length);
	}

	text_append(name, sizeof(name), "%s", selector->name);
	length = MAX(room - MIN(room, draft->length + 3), strlen(ELLIPSIS));
	if (strlen(name) > length)
		memcpy(name + length - strlen(ELLIPSIS), ELLIPSIS, sizeof(ELLIPSIS));
	draft_add_bytes(draft, IE_SELECTOR_NAME, name, strlen(name));
}

void interpret_statistics(struct draft *draft, const struct use *use)
{
	draft_start(draft, IE_SELECTION_SEQUENCE_ID, use->id);
	draft_add(draft, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED, use->totals.observed);
	for (size_t i = 0; i < use->sequence->chain.stage_count; i++)
		draft_add(draft, IE_SELECTOR_ID_TOTAL_PKTS_SELECTED, use->totals.selected[i]);
}

void interpret_unreported(struct draft *draft, const struct use *use, uint64_t packets)
{
	draft_start(draft, IE_SELECTION_SEQUENCE_ID, use->id);
	draft_add(draft, IE_NOT_SENT_PACKET_TOTAL_COUNT, packets);
}

/* The error is in the element's unit. Cutting a time to that unit adds up to one of them. */
void interpret_time_accuracy(struct draft *draft, uint16_t element, uint64_t clock_error_ns)
{
	static const uint64_t units[] = { SECOND, MILLISECOND, MICROSECOND, 1 };
	uint64_t unit = units[element - IE_OBSERVATION_TIME_SECONDS];

	draft_start(draft, IE_INFORMATION_ELEMENT_ID, element);
	draft_add(draft, IE_ABSOLUTE_ERROR,
		  wire_from_float(1 + (double)clock_error_ns / (double)unit));
}

void interpret_counter_accuracy(struct draft *draft)
{
	draft_start(draft, IE_INFORMATION_ELEMENT_ID, IE_SELECTOR_ID_TOTAL_PKTS_OBSERVED);
	draft_add(draft, IE_ABSOLUTE_ERROR, wire_from_float(0));
}

void interpret_export_totals(struct draft *draft, const struct books *books)
{
	draft_start(draft, IE_METERING_PROCESS_ID, PROCESS_ID);
	draft_add(draft, IE_EXPORTED_MESSAGE_TOTAL_COUNT, books->messages);
	draft_add(draft, IE_EXPORTED_FLOW_RECORD_TOTAL_COUNT, books->delivered);
	draft_add(draft, IE_EXPORTED_OCTET_TOTAL_COUNT, books->bytes);
}

static void add_span(struct draft *draft, const struct losses *losses)
{
	draft_add(draft, IE_OBSERVATION_TIME_MILLISECONDS, losses->first_ns / MILLISECOND);
	draft_add(draft, IE_OBSERVATION_TIME_MILLISECONDS, losses->last_ns / MILLISECOND);
}

void interpret_metering_reliability(struct draft *draft, const struct books *books)
{
	draft_start(draft, IE_METERING_PROCESS_ID, PROCESS_ID);
	draft_add(draft, IE_IGNORED_PACKET_TOTAL_COUNT, books->lost[LOSS_RING_FULL]);
	draft_add(draft, IE_IGNORED_OCTET_TOTAL_COUNT, books->metering.octets);
	add_span(draft, &books->metering);
}

void interpret_exporting_reliability(struct draft *draft, const struct books *books)
{
	draft_start(draft, IE_EXPORTING_PROCESS_ID, PROCESS_ID);
	draft_add(draft, IE_NOT_SENT_FLOW_TOTAL_COUNT, books_lost(books, LOSS_RATE_LIMIT));
	draft_add(draft, IE_NOT_SENT_PACKET_TOTAL_COUNT, books_lost(books, LOSS_RATE_LIMIT));
	draft_add(draft, IE_NOT_SENT_OCTET_TOTAL_COUNT, books->exporting.octets);
	add_span(draft, &books->exporting);
}

/* IANA has no element for the cause of a loss, so a description tells the counter's. */
void interpret_loss(struct draft *draft, const struct books *books, enum loss loss)
{
	draft_start(draft, IE_EXPORTING_PROCESS_ID, PROCESS_ID);
	draft_add(draft, IE_NOT_SENT_FLOW_TOTAL_COUNT, books->lost[loss]);
	draft_add_bytes(draft, IE_INFORMATION_ELEMENT_DESCRIPTION, loss_names[loss],
			strlen(loss_names[loss]));
}

void interpret_rate(struct draft *draft, uint32_t domain, uint32_t interval)
{
	draft_start(draft, IE_OBSERVATION_DOMAIN_ID, domain);
	draft_add(draft, IE_SAMPLING_INTERVAL, interval);
}

/* A name is any bytes to the kernel, but must be UTF-8 on the wire. */
void interpret_interface(struct draft *draft, const struct use *use, const char *pod)
{
	char name[ESCAPED_SIZE(IF_NAMESIZE)];

	text_escape(name, sizeof(name), use->interface, strlen(use->interface));
	draft_start(draft, IE_INGRESS_INTERFACE, use->site.ifindex);
	draft_add_bytes(draft, IE_INTERFACE_NAME, name, strlen(name));
	if (pod)
		draft_add_bytes(draft, IE_INTERFACE_DESCRIPTION, pod, strlen(pod));
}
