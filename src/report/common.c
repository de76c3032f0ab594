// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/common.h"

#include <zlib.h>

#include "base/clock.h"
#include "ipfix/wire.h"
#include "report/packet.h"

/* An id is its slot's number plus 1, and so fits two bytes. A value has the choice of a few. */
#define SLOTS 16384
#define WAYS 16
#define ID_BYTES 2
#define MAX_VALUE_BYTES 94
#define NO_SET UINT8_MAX

struct common_slot {
	const struct ipfix_template *template; /* NULL while the id has never been defined */
	uint64_t last_use, defined;
	uint32_t domain;
	uint16_t length;
	uint8_t data[ID_BYTES + MAX_VALUE_BYTES];
};

/* How the reports of one template are taken apart. */
struct common_plan {
	const struct ipfix_template *whole, *rest, *definitions[MAX_COMMON_SETS];
	uint8_t set_of[MAX_COLUMNS];
};

static uint8_t set_with(const struct common_sets *sets, uint16_t element)
{
	for (size_t i = 0; i < sets->count; i++)
		if (element_list_has(&sets->items[i], element))
			return i;
	return NO_SET;
}

/* A set's id stands where the first of its fields stood. */
static const struct common_plan *plan_for(struct commons *commons,
					  const struct ipfix_template *whole)
{
	const struct field_spec id = { .element = IE_COMMON_PROPERTIES_ID, .length = ID_BYTES };
	struct field_spec rest[MAX_COLUMNS], specs[MAX_COMMON_SETS][MAX_COLUMNS + 1];
	size_t rest_count = 0, counts[MAX_COMMON_SETS] = {};
	struct common_plan *plan;

	for_each(known, &commons->plans)
		if (known->whole == whole)
			return known;
	plan = list_add(&commons->plans);
	plan->whole = whole;
	for (size_t i = 0; i < whole->field_count; i++) {
		uint8_t set = plan->set_of[i] = set_with(commons->sets, whole->fields[i].element);

		if (set == NO_SET) {
			rest[rest_count++] = whole->fields[i];
			continue;
		}
		if (!counts[set])
			rest[rest_count++] = specs[set][counts[set]++] = id;
		specs[set][counts[set]++] = whole->fields[i];
	}
	plan->rest = templates_intern(commons->templates, rest, rest_count, 0);
	for (size_t set = 0; set < MAX_COMMON_SETS; set++)
		if (counts[set])
			plan->definitions[set] =
				templates_intern(commons->templates, specs[set], counts[set], 1);
	return plan;
}

static void define(struct commons *commons, struct common_slot *slot)
{
	slot->defined = clock_monotonic();
	writer_add_ahead(commons->writer, &(struct record){ .template = slot->template,
							    .domain = slot->domain,
							    .data = slot->data,
							    .length = slot->length });
}

static bool evict(struct commons *commons, const struct common_slot *slot)
{
	const struct field_spec id = { .element = IE_COMMON_PROPERTIES_ID, .length = ID_BYTES };

	if (!slot->template)
		return true;
	if (!commons->withdraws && clock_monotonic() < slot->defined + commons->lifetime)
		return false;
	/* Nothing about an id may overtake the reports that still use it. */
	if (slot->last_use > commons->flushed_uses) {
		writer_flush(commons->writer);
		commons->flushed_uses = commons->uses;
	}
	if (commons->withdraws)
		writer_add_ahead(commons->writer,
				 &(struct record){ .template = templates_intern(commons->templates,
										&id, 1, 1),
						   .domain = slot->domain,
						   .data = slot->data,
						   .length = ID_BYTES });
	return true;
}

/* The slot that has the wanted value, or NULL. The id in the wanted one's data does not count. */
static const struct common_slot *slot_for(struct commons *commons, const struct common_slot *wanted)
{
	size_t length = wanted->length - ID_BYTES;
	size_t first =
		crc32(wanted->domain, wanted->data + ID_BYTES, length) % (SLOTS / WAYS) * WAYS;
	struct common_slot *slot, *oldest = &commons->slots[first];

	for (slot = oldest; slot < commons->slots + first + WAYS; slot++) {
		if (slot->template == wanted->template && slot->domain == wanted->domain &&
		    slot->length == wanted->length &&
		    !memcmp(slot->data + ID_BYTES, wanted->data + ID_BYTES, length)) {
			if (slot->defined <= commons->refreshed)
				define(commons, slot);
			slot->last_use = ++commons->uses;
			return slot;
		}
		if (slot->last_use < oldest->last_use)
			oldest = slot;
	}
	if (!evict(commons, oldest))
		return NULL;
	*oldest = *wanted;
	oldest->last_use = ++commons->uses;
	wire_put(oldest->data, oldest - commons->slots + 1, ID_BYTES);
	define(commons, oldest);
	return oldest;
}

/* False if the report has to go out whole. */
static bool reduce(struct commons *commons, const struct record *report, struct record *rest,
		   uint8_t *to)
{
	const struct common_plan *plan = plan_for(commons, report->template);
	struct common_slot values[MAX_COMMON_SETS];
	uint8_t *places[MAX_COMMON_SETS] = {};
	struct field field = {};

	*rest = (struct record){ .template = plan->rest,
				 .domain = report->domain,
				 .data = to,
				 .length = 0,
				 .octets = report->octets };
	for (size_t start = 0; record_next_field(report, &field); start = field.end) {
		size_t set = plan->set_of[field.index - 1], length = field.end - start;

		if (set == NO_SET) {
			to = mempcpy(to, report->data + start, length);
			continue;
		}
		if (!places[set]) {
			values[set] = (struct common_slot){ .template = plan->definitions[set],
							    .domain = report->domain,
							    .length = ID_BYTES };
			places[set] = to;
			to += ID_BYTES;
		}
		if (values[set].length + length > sizeof(values->data))
			return false;
		memcpy(values[set].data + values[set].length, report->data + start, length);
		values[set].length += length;
	}
	rest->length = to - rest->data;

	for (size_t set = 0; set < MAX_COMMON_SETS; set++) {
		const struct common_slot *slot =
			places[set] ? slot_for(commons, &values[set]) : NULL;

		if (slot)
			memcpy(places[set], slot->data, ID_BYTES);
		else if (places[set])
			return false;
	}
	return true;
}

void commons_add(struct commons *commons, const struct record *report)
{
	uint8_t buffer[MAX_REPORT_BYTES];
	struct record rest;

	if (commons->sets && !commons->slots)
		commons->slots = memory_zeroed(SLOTS * sizeof(*commons->slots));
	writer_add(commons->writer,
		   commons->sets && reduce(commons, report, &rest, buffer) ? &rest : report, 1);
}

void commons_configure(struct commons *commons, const struct common_sets *sets)
{
	free(commons->sets);
	commons->sets =
		sets->count ? memcpy(memory_zeroed(sizeof(*sets)), sets, sizeof(*sets)) : NULL;
	commons->plans.count = 0;
}

void commons_refresh(struct commons *commons)
{
	commons->refreshed = clock_monotonic();
}

void commons_forget(struct commons *commons)
{
	free(commons->slots);
	commons->slots = NULL;
}

void commons_free(struct commons *commons)
{
	commons_forget(commons);
	free(commons->sets);
	free(commons->plans.items);
}
