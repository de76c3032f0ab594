// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/writer.h"

#include <sys/param.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/value.h"

/*
 * A message that is being filled. It holds either one Set of reports, or templates and options
 * records.
 */
struct open_message {
	uint8_t *data;
	size_t length, records, reports, octets;
	size_t set_start;
	uint16_t set_id; /* the id of the last Set, or 0 if nothing more may be added to it */
};

struct domain_state {
	uint32_t domain, sequence_number;
	LIST(const struct ipfix_template *) sent;
	/* `ahead` holds the records from writer_add_ahead(), and is always sent before `main`. */
	struct open_message ahead, main;
};

static struct domain_state *domain_find(struct writer *writer, uint32_t domain)
{
	struct domain_state *added;

	for_each(state, &writer->domains)
		if (state->domain == domain)
			return state;
	added = list_add(&writer->domains);
	added->domain = domain;
	return added;
}

static void close_one(struct writer *writer, struct domain_state *state, struct open_message *open)
{
	uint8_t *at;

	if (!open->length)
		return;
	at = put_be(open->data, IPFIX_VERSION, 2);
	at = put_be(at, open->length, 2);
	at = put_be(at, clock_wall() / SECOND, 4);
	at = put_be(at, state->sequence_number, 4);
	put_be(at, state->domain, 4);
	writer->emit(writer->context, open->data, open->length, open->reports, open->octets);

	/*
	 * The sequence number advances even if the message could not be sent, so that the collector
	 * can detect the loss from the gap.
	 */
	state->sequence_number += open->records;
	*open = (struct open_message){ .data = open->data };
}

static void close_message(struct writer *writer, struct domain_state *state,
			  struct open_message *open)
{
	close_one(writer, state, &state->ahead);
	close_one(writer, state, open);
}

/*
 * Reserves `length` bytes at the end of the message, and returns a pointer to them. It starts a new
 * Set unless the last one has this id and is still open.
 */
static uint8_t *extend(struct writer *writer, struct open_message *open, uint16_t set_id,
		       size_t length)
{
	size_t before = open->length;

	if (open->set_id != set_id) {
		open->data = open->data ?: memory_zeroed(IPFIX_MAX_MESSAGE);
		open->set_id = set_id;
		open->set_start = MAX(open->length, IPFIX_HEADER_BYTES);
		put_be(open->data + open->set_start, set_id, 2);
		open->length = open->set_start + IPFIX_SET_HEADER_BYTES;
	}
	open->length += length;
	writer->produced += open->length - before;
	put_be(open->data + open->set_start + 2, open->length - open->set_start, 2);
	return open->data + open->length - length;
}

static void add_template(struct writer *writer, struct domain_state *state,
			 struct open_message *open, const struct ipfix_template *template)
{
	size_t length = (template->scope_count ? 6 : 4) + (size_t)4 * template->field_count;
	uint8_t *at;

	if (open->reports || open->length + IPFIX_SET_HEADER_BYTES + length > writer->message_size)
		close_message(writer, state, open);
	at = extend(writer, open, template->scope_count ? SET_OPTIONS_TEMPLATES : SET_TEMPLATES,
		    length);
	at = put_be(at, template->id, 2);
	at = put_be(at, template->field_count, 2);
	if (template->scope_count)
		at = put_be(at, template->scope_count, 2);
	for (size_t i = 0; i < template->field_count; i++) {
		at = put_be(at, template->fields[i].element, 2);
		at = put_be(at, template->fields[i].length, 2);
	}
	/* Each template gets its own Set, as nfdump reads only a Set's first options template. */
	open->set_id = 0;
}

/* Adds the template to the message, unless it has already been sent in this domain. */
static void introduce(struct writer *writer, struct domain_state *state, struct open_message *open,
		      const struct ipfix_template *template)
{
	if (open->set_id == template->id)
		return;
	for_each(sent, &state->sent)
		if (*sent == template)
			return;
	*list_add(&state->sent) = template;
	add_template(writer, state, open, template);
}

static bool has_room(const struct writer *writer, const struct open_message *open,
		     const struct record *records, size_t count)
{
	size_t length = open->length;

	/*
	 * A Set of reports gets a message to itself, because tshark loses track of the template
	 * after it has dissected a frame that is embedded in a report.
	 */
	if (record_is_report(records))
		return open->set_id == records->template->id &&
		       length + records->length <= writer->message_size;
	for (size_t i = 0; i < count; i++)
		length += IPFIX_SET_HEADER_BYTES + records[i].length;
	return !open->reports && length <= writer->message_size;
}

static void add_records(struct writer *writer, struct domain_state *state,
			struct open_message *open, const struct record *records, size_t count)
{
	for (size_t i = 0; i < count; i++)
		introduce(writer, state, open, records[i].template);
	if (!has_room(writer, open, records, count))
		close_message(writer, state, open);
	for (const struct record *record = records; record < records + count; record++) {
		memcpy(extend(writer, open, record->template->id, record->length), record->data,
		       record->length);
		open->records++;
		open->reports += record_is_report(record);
		open->octets += record->octets;
		if (record->own_set)
			open->set_id = 0;
	}
}

void writer_add(struct writer *writer, const struct record *records, size_t count)
{
	struct domain_state *state = domain_find(writer, records->domain);

	add_records(writer, state, &state->main, records, count);
}

void writer_add_ahead(struct writer *writer, const struct record *record)
{
	struct domain_state *state = domain_find(writer, record->domain);

	/*
	 * If the main message has no reports, it may hold templates that are being resent. This
	 * record may need one of them, so that message is sent first.
	 */
	if (state->main.length && !state->main.reports)
		close_message(writer, state, &state->main);
	add_records(writer, state, &state->ahead, record, 1);
}

void writer_skip(struct writer *writer, uint32_t domain)
{
	domain_find(writer, domain)->sequence_number++;
}

void writer_resend_templates(struct writer *writer)
{
	/*
	 * The templates start a new message, because FastNetMon abandons a message at the first Set
	 * whose template it does not know, and would miss any templates after that Set.
	 */
	writer_flush(writer);
	for_each(state, &writer->domains)
		for_each(template, &state->sent)
			add_template(writer, state, &state->main, *template);
}

void writer_flush(struct writer *writer)
{
	for_each(state, &writer->domains)
		close_message(writer, state, &state->main);
}

void writer_reset(struct writer *writer)
{
	for_each(state, &writer->domains) {
		free(state->ahead.data);
		free(state->main.data);
		free(state->sent.items);
	}
	free(writer->domains.items);
	writer->domains.items = NULL;
	writer->domains.count = writer->produced = 0;
}
