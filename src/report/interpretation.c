// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/interpretation.h"

#include <sys/param.h>

#include "base/text.h"
#include "ipfix/wire.h"

#define POINT_EGRESS (1U << 31)
#define ELLIPSIS "..."

void interpret_sequence(struct draft *draft, const struct use *use)
{
	const struct sequence *sequence = use->sequence;

	draft_start(draft, IE_SELECTION_SEQUENCE_ID, use->id);
	draft_add(draft, IE_OBSERVATION_POINT_ID,
		  use->site.ifindex | (use->site.direction == DIRECTION_OUT ? POINT_EGRESS : 0));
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

/* The error is in the element's unit. Cutting a time to microseconds adds up to one of them. */
void interpret_accuracy(struct draft *draft, uint64_t clock_error_ns)
{
	draft_start(draft, IE_INFORMATION_ELEMENT_ID, IE_OBSERVATION_TIME_MICROSECONDS);
	draft_add(draft, IE_ABSOLUTE_ERROR,
		  wire_from_float(1 + (double)clock_error_ns / MICROSECOND));
}

void interpret_rate(struct draft *draft, uint32_t domain, uint32_t interval)
{
	draft_start(draft, IE_OBSERVATION_DOMAIN_ID, domain);
	draft_add(draft, IE_SAMPLING_INTERVAL, interval);
}

/* A name is any bytes to the kernel, but must be UTF-8 on the wire. */
void interpret_interface(struct draft *draft, const struct use *use)
{
	char name[sizeof(use->interface) * 4 + 1];

	text_escape(name, sizeof(name), use->interface, strlen(use->interface));
	draft_start(draft, IE_INGRESS_INTERFACE, use->site.ifindex);
	draft_add_bytes(draft, IE_INTERFACE_NAME, name, strlen(name));
}
