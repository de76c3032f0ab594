// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "report/common.h"

#include <zlib.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "ipfix/element.h"
#include "report/packet.h"

/*
 * The table is a set-associative cache: a value's hash chooses a bucket of WAYS slots, and the
 * least recently used of those is evicted. An id is its slot's index plus 1, so it fits in two
 * bytes.
 */
#define SLOTS 16384
#define WAYS 16
#define ID_BYTES 2
#define MAX_VALUE_BYTES 94
#define NO_SET UINT8_MAX

/* One definition. `data` is its options record: the id, followed by the fields' values. */
struct common_slot {
	const struct ipfix_template *template; /* NULL while the id has never been defined */
	uint64_t last_use, defined;
	uint32_t domain;
	uint16_t length;
	uint8_t data[ID_BYTES + MAX_VALUE_BYTES];
};

/*
 * Says how the reports of the template `whole` are split into a reduced report and one definition
 * for each set. `set_of` gives the set of each field of `whole`, or NO_SET.
 */
struct common_plan {
	const struct ipfix_template *whole, *rest, *definitions[MAX_COMMON_SETS];
	uint8_t set_of[MAX_REPORT_ELEMENTS];
};

static uint8_t set_with(const struct common_sets *sets, uint16_t element)
{
	for (size_t i = 0; i < sets->count; i++)
		if (element_list_has(&sets->items[i], element))
			return i;
	return NO_SET;
}

/*
 * Returns the plan for a template, and makes it on first use. In the reduced template, a set's id
 * takes the position of the set's first field.
 */
static const struct common_plan *plan_for(struct common_table *table,
					  const struct ipfix_template *whole)
{
	const struct field_spec id = { .element = IE_COMMON_PROPERTIES_ID, .length = ID_BYTES };
	struct field_spec rest[MAX_REPORT_ELEMENTS],
		specs[MAX_COMMON_SETS][MAX_REPORT_ELEMENTS + 1];
	size_t rest_count = 0, counts[MAX_COMMON_SETS] = {};
	struct common_plan *plan;

	for_each(known, &table->plans)
		if (known->whole == whole)
			return known;
	plan = list_add(&table->plans);
	plan->whole = whole;
	for (size_t i = 0; i < whole->field_count; i++) {
		uint8_t set = plan->set_of[i] = set_with(table->sets, whole->fields[i].element);

		if (set == NO_SET) {
			rest[rest_count++] = whole->fields[i];
			continue;
		}
		if (!counts[set])
			rest[rest_count++] = specs[set][counts[set]++] = id;
		specs[set][counts[set]++] = whole->fields[i];
	}
	plan->rest = templates_intern(table->templates, rest, rest_count, 0);
	for (size_t set = 0; set < MAX_COMMON_SETS; set++)
		if (counts[set])
			plan->definitions[set] =
				templates_intern(table->templates, specs[set], counts[set], 1);
	return plan;
}

static void define(struct common_table *table, struct common_slot *slot)
{
	slot->defined = clock_monotonic();
	writer_add_ahead(table->writer, &(struct record){ .template = slot->template,
							  .domain = slot->domain,
							  .data = slot->data,
							  .length = slot->length });
}

/* Makes the slot's id available for another value. Returns false if it cannot be reused yet. */
static bool evict(struct common_table *table, const struct common_slot *slot)
{
	const struct field_spec id = { .element = IE_COMMON_PROPERTIES_ID, .length = ID_BYTES };

	if (!slot->template)
		return true;
	if (!table->withdraws && clock_monotonic() < slot->defined + table->lifetime)
		return false;
	/* A withdrawal or a new definition must not overtake reports that use the old one. */
	if (slot->last_use > table->flushed_uses) {
		writer_flush(table->writer);
		table->flushed_uses = table->uses;
	}
	if (table->withdraws)
		writer_add_ahead(
			table->writer,
			&(struct record){ .template = templates_intern(table->templates, &id, 1, 1),
					  .domain = slot->domain,
					  .data = slot->data,
					  .length = ID_BYTES });
	return true;
}

/*
 * Returns the slot that holds the wanted values, and sends its definition if the collector needs
 * it. Returns NULL if no id is free. The id at the start of `wanted->data` is ignored.
 */
static const struct common_slot *slot_for(struct common_table *table,
					  const struct common_slot *wanted)
{
	size_t length = wanted->length - ID_BYTES;
	size_t first =
		crc32(wanted->domain, wanted->data + ID_BYTES, length) % (SLOTS / WAYS) * WAYS;
	struct common_slot *slot, *oldest = &table->slots[first];

	for (slot = oldest; slot < table->slots + first + WAYS; slot++) {
		if (slot->template == wanted->template && slot->domain == wanted->domain &&
		    slot->length == wanted->length &&
		    !memcmp(slot->data + ID_BYTES, wanted->data + ID_BYTES, length)) {
			if (slot->defined <= table->refreshed)
				define(table, slot);
			slot->last_use = ++table->uses;
			return slot;
		}
		if (slot->last_use < oldest->last_use)
			oldest = slot;
	}
	if (!evict(table, oldest))
		return NULL;
	*oldest = *wanted;
	oldest->last_use = ++table->uses;
	put_be(oldest->data, oldest - table->slots + 1, ID_BYTES);
	define(table, oldest);
	return oldest;
}

/*
 * Builds the reduced report `rest` in the buffer `to`. Returns false if the report has to be sent
 * with all its fields.
 */
static bool reduce(struct common_table *table, const struct record *report, struct record *rest,
		   uint8_t *to)
{
	const struct common_plan *plan = plan_for(table, report->template);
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
		const struct common_slot *slot = places[set] ? slot_for(table, &values[set]) : NULL;

		if (slot)
			memcpy(places[set], slot->data, ID_BYTES);
		else if (places[set])
			return false;
	}
	return true;
}

void common_table_add(struct common_table *table, const struct record *report)
{
	uint8_t buffer[MAX_REPORT_BYTES];
	struct record rest;

	if (table->sets && !table->slots)
		table->slots = memory_zeroed(SLOTS * sizeof(*table->slots));
	writer_add(table->writer,
		   table->sets && reduce(table, report, &rest, buffer) ? &rest : report, 1);
}

void common_table_configure(struct common_table *table, const struct common_sets *sets)
{
	free(table->sets);
	table->sets =
		sets->count ? memcpy(memory_zeroed(sizeof(*sets)), sets, sizeof(*sets)) : NULL;
	table->plans.count = 0;
}

void common_table_refresh(struct common_table *table)
{
	table->refreshed = clock_monotonic();
}

void common_table_forget(struct common_table *table)
{
	free(table->slots);
	table->slots = NULL;
}

void common_table_free(struct common_table *table)
{
	common_table_forget(table);
	free(table->sets);
	free(table->plans.items);
}
