// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "print/held_records.h"

#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/value.h"

#define MAX_HELD_BYTES (64 << 20)
#define ADDRESS_WAIT 5 /* seconds */

struct held_record {
	struct held_record *next;
	const struct origin *origin;
	struct ipfix_template *template;
	struct record record;
	uint64_t arrived;
	uint8_t data[];
};

/* Returns for how many seconds after its arrival the record should wait, as things stand now. */
static uint32_t seconds_to_wait(const struct printer *printer, const struct origin *origin,
				const struct record *record)
{
	const struct interpretations *known = &printer->interpretations;
	struct decoded_report decoded;
	uint32_t seconds;

	if (!record_is_report(record) || printer->format == PRINT_PCAP ||
	    (!known->address_names && !known->has_descriptions))
		return 0;
	report_decode(&decoded, record, false);
	seconds = interpretations_description_wait(
		known, origin, decoded.direction ? decoded.egress : decoded.ingress,
		record->export_time);
	if (known->address_names && decoded.fields.has & HAS_IP &&
	    !(interpretations_holder(known, &decoded, true) &&
	      interpretations_holder(known, &decoded, false)))
		seconds = MAX(seconds, ADDRESS_WAIT);
	return seconds;
}

static size_t size_of(const struct held_record *item)
{
	return sizeof(*item) + item->record.length + template_size(item->template);
}

/*
 * A record is due when its wait has passed on the clock, or in its exporter's Export Times. The
 * latter is for files, which are read faster than they were written.
 */
static bool is_due(const struct held_records *held, const struct held_record *item)
{
	uint64_t seconds = seconds_to_wait(held->printer, item->origin, &item->record);

	return clock_monotonic() >= item->arrived + seconds * SECOND ||
	       (item->origin == held->last->origin &&
		held->latest_export_time > item->record.export_time + seconds);
}

void held_records_release(struct held_records *held, bool all)
{
	while (held->first && (all || held->bytes > MAX_HELD_BYTES || is_due(held, held->first))) {
		struct held_record *item = held->first;

		printer_print(held->printer, item->origin, &item->record);
		held->first = item->next;
		held->bytes -= size_of(item);
		free(item->template);
		free(item);
	}
}

static void hold(struct held_records *held, const struct origin *origin,
		 const struct record *record)
{
	struct held_record *item = memory_zeroed(sizeof(*item) + record->length);

	*item = (struct held_record){ .origin = origin,
				      .template = template_copy(record->template),
				      .record = *record,
				      .arrived = clock_monotonic() };
	item->record.template = item->template;
	item->record.data = memcpy(item->data, record->data, record->length);
	held->last = *(held->first ? &held->last->next : &held->first) = item;
	held->bytes += size_of(item);
	held->latest_export_time = record->export_time;
}

void held_records_add(struct held_records *held, const struct origin *origin,
		      const struct record *record)
{
	/* The text format only learns from an options record, which may have the awaited name. */
	if ((held->printer->format == PRINT_TEXT && !record_is_report(record)) ||
	    (!held->first && !seconds_to_wait(held->printer, origin, record)))
		printer_print(held->printer, origin, record);
	else
		hold(held, origin, record);
	held_records_release(held, false);
}
