// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "ipfix/message.h"
#include "ipfix/properties.h"

#define COMPLAINTS_A_MINUTE 10
#define MOST_MALFORMED_IN_A_ROW 100
/* So many late messages in a row are taken for a new start of the sequence numbers. */
#define LATE_MESSAGES_TO_BELIEVE 3
/* What an allocation and its place in a map cost besides its own bytes. */
#define OVERHEAD_BYTES 96

struct known_template {
	struct domain_key key;
	struct ipfix_template *template;
	uint64_t refreshed;
};

struct series {
	struct domain_key key;
	uint32_t expected;
	unsigned int late;
	bool in_step; /* Otherwise the last message had records that could not be counted. */
};

/* A Set that lacks its template, or with `template` a record that lacks its properties. */
struct waiter {
	struct waiter *next;
	uint64_t since;
	struct ipfix_template *template;
	uint32_t domain, export_time;
	uint16_t id;
	size_t length, bytes;
	uint8_t data[];
};

void reader_complain(struct reader *reader, const char *format, ...)
{
	char text[256];
	va_list list;

	if (reader->now - reader->complained >= 60 * SECOND) {
		reader->complained = reader->now;
		reader->complaints = 0;
	}
	if (reader->complaints == COMPLAINTS_A_MINUTE)
		return;
	va_start(list, format);
	vsnprintf(text, sizeof(text), format, list);
	va_end(list);
	log_warning("%s: %s%s", reader->origin->name, text,
		    ++reader->complaints == COMPLAINTS_A_MINUTE
			    ? " (more of its faults are only counted)"
			    : "");
}

bool reader_charge(struct reader *reader, size_t bytes, const char *what)
{
	bool own_limit = reader->bytes + bytes + OVERHEAD_BYTES > MAX_SESSION_BYTES;

	if (own_limit || bytes + OVERHEAD_BYTES > reader->rules->budget) {
		reader_complain(reader, "there is no room for more %s: %s", what,
				own_limit ? "a session's limit is 16M" : "raise --max-state");
		return false;
	}
	reader->bytes += bytes + OVERHEAD_BYTES;
	reader->rules->budget -= bytes + OVERHEAD_BYTES;
	return true;
}

void reader_refund(struct reader *reader, size_t bytes)
{
	reader->bytes -= bytes + OVERHEAD_BYTES;
	reader->rules->budget += bytes + OVERHEAD_BYTES;
}

static const struct ipfix_template *lookup(void *context, uint32_t domain, uint16_t id)
{
	const struct known_template *known =
		map_find(&((struct reader *)context)->templates,
			 &(struct domain_key){ .id = id, .domain = domain });

	return known ? known->template : NULL;
}

static bool free_template(struct reader *reader, struct known_template *known)
{
	reader_refund(reader, sizeof(*known) + template_size(known->template));
	free(known->template);
	free(known);
	return true;
}

static void define(struct reader *reader, uint32_t domain, struct action *action)
{
	struct domain_key key = { .id = action->id, .domain = domain };
	struct known_template *known = map_find(&reader->templates, &key);

	if (known && template_equal(known->template, action->template)) {
		if (reader->channel == CHANNEL_STREAM)
			reader_complain(reader, "template %u is sent again", action->id);
		known->refreshed = reader->now;
		return;
	}
	if (known) {
		if (reader->channel == CHANNEL_STREAM)
			reader_complain(reader, "template %u changes without a withdrawal",
					action->id);
		map_remove(&reader->templates, &key);
		free_template(reader, known);
	}
	if (!reader_charge(reader, sizeof(*known) + template_size(action->template), "templates"))
		return;
	known = map_add(&reader->templates, &key, sizeof(*known));
	known->template = action->template;
	known->refreshed = reader->now;
	action->template = NULL;
	reader->learned = true;
}

struct withdrawal {
	struct reader *reader;
	struct domain_key key;
};

static bool withdraw_if_of_kind(void *item, void *context)
{
	const struct withdrawal *withdrawal = context;
	struct known_template *known = item;

	return known->key.domain == withdrawal->key.domain &&
	       !known->template->scope_count == (withdrawal->key.id == SET_TEMPLATES) &&
	       free_template(withdrawal->reader, known);
}

static void withdraw(struct reader *reader, struct domain_key key)
{
	struct known_template *known = map_find(&reader->templates, &key);

	if (key.id < IPFIX_FIRST_TEMPLATE_ID) {
		map_remove_if(&reader->templates, withdraw_if_of_kind,
			      &(struct withdrawal){ .reader = reader, .key = key });
	} else if (known) {
		map_remove(&reader->templates, &key);
		free_template(reader, known);
	} else {
		reader_complain(reader, "template %u is withdrawn, but was not defined",
				(unsigned int)key.id);
	}
}

static struct record record_of(const struct waiter *waiter)
{
	return (struct record){ .template = waiter->template,
				.domain = waiter->domain,
				.data = waiter->data,
				.length = waiter->length,
				.export_time = waiter->export_time };
}

static void give_up_on(struct reader *reader, const struct record *record, uint16_t id)
{
	if (record->template) {
		properties_give_up(reader, record);
		return;
	}
	reader->origin->undecoded++;
	reader_complain(reader, "a Set is dropped: template %u of domain %u has not come", id,
			record->domain);
}

static void free_waiter(struct reader *reader, struct waiter *waiter)
{
	reader->waiting_bytes -= waiter->bytes;
	reader_refund(reader, waiter->bytes);
	free(waiter->template);
	free(waiter);
}

static void give_up_on_oldest(struct reader *reader)
{
	struct waiter *waiter = reader->waiting;
	struct record record = record_of(waiter);

	reader->waiting = waiter->next;
	if (!reader->waiting)
		reader->waiting_end = &reader->waiting;
	give_up_on(reader, &record, waiter->id);
	free_waiter(reader, waiter);
}

static void enqueue(struct reader *reader, struct waiter *waiter)
{
	waiter->next = NULL;
	*reader->waiting_end = waiter;
	reader->waiting_end = &waiter->next;
}

static void hold(struct reader *reader, const struct record *record, uint16_t id)
{
	size_t bytes = sizeof(struct waiter) + record->length +
		       (record->template ? template_size(record->template) : 0);
	struct waiter *waiter;

	while (reader->waiting && reader->waiting_bytes + bytes > MAX_WAITING_BYTES)
		give_up_on_oldest(reader);
	if (!reader_charge(reader, bytes, "records that wait")) {
		give_up_on(reader, record, id);
		return;
	}
	waiter = memory_zeroed(sizeof(*waiter) + record->length);
	*waiter = (struct waiter){ .next = NULL,
				   .since = reader->now,
				   .template = record->template ? template_copy(record->template)
								: NULL,
				   .domain = record->domain,
				   .export_time = record->export_time,
				   .id = id,
				   .length = record->length,
				   .bytes = bytes };
	memcpy(waiter->data, record->data, record->length);
	reader->waiting_bytes += bytes;
	enqueue(reader, waiter);
}

/* `set` is the whole of a Set, with its template. Returns the number of records. */
static size_t read_set(struct reader *reader, const struct record *set)
{
	const uint8_t *end = set->data + set->length;
	struct record record = *set;
	size_t count = 0;
	long length;

	while (!reader->broken &&
	       (length = message_record_length(set->template, record.data, end - record.data))) {
		if (length < 0) {
			reader_note_malformed(reader,
					      "a Set that waited does not fit its template");
			break;
		}
		record.length = length;
		if (!properties_take(reader, &record))
			hold(reader, &record, 0);
		record.data += length;
		count++;
	}
	return count;
}

/* What a waiter brings may be what an earlier one needs. */
static void retry_waiters(struct reader *reader)
{
	while (reader->learned) {
		struct waiter *next = reader->waiting;

		reader->learned = false;
		reader->waiting = NULL;
		reader->waiting_end = &reader->waiting;
		for (struct waiter *waiter; (waiter = next);) {
			struct record record = record_of(waiter);

			next = waiter->next;
			record.template =
				record.template ?: lookup(reader, waiter->domain, waiter->id);
			if (!waiter->template && record.template)
				read_set(reader, &record);
			if (record.template &&
			    (!waiter->template || properties_take(reader, &record)))
				free_waiter(reader, waiter);
			else
				enqueue(reader, waiter);
		}
	}
}

/* `records` is negative if they could not be counted. */
static void follow_series(struct reader *reader, const struct parsed_message *message,
			  uint16_t stream, long records)
{
	struct domain_key key = { .id = stream, .domain = message->domain };
	struct series *series = map_find(&reader->series, &key);
	int32_t gap;

	if (!series && !reader_charge(reader, sizeof(*series), "domains"))
		return;
	series = series ?: map_add(&reader->series, &key, sizeof(*series));
	gap = series->in_step ? (int32_t)(message->sequence_number - series->expected) : 0;
	if (gap)
		reader_complain(reader, "domain %u: the sequence number is %u, not %u: %s",
				message->domain, message->sequence_number, series->expected,
				gap > 0 ? "records are missing"
					: "the message is late or repeated");
	if (gap < 0 && ++series->late < LATE_MESSAGES_TO_BELIEVE) {
		reader->origin->missing -= MIN(reader->origin->missing, (uint64_t)MAX(records, 0));
		return;
	}
	reader->origin->missing += MAX(gap, 0);
	*series = (struct series){ .key = key,
				   .expected = message->sequence_number + records,
				   .in_step = records >= 0 };
}

static void carry_out(struct reader *reader, struct parsed_message *message, uint16_t stream)
{
	bool countable = true;
	size_t records = 0;

	for_each(action, &message->actions) {
		struct record set = { .template = NULL,
				      .domain = message->domain,
				      .data = action->data,
				      .length = action->length,
				      .export_time = message->export_time };

		if (reader->broken)
			return;
		if (action->kind == ACTION_DEFINE) {
			define(reader, message->domain, action);
		} else if (action->kind == ACTION_WITHDRAW) {
			withdraw(reader, (struct domain_key){ .id = action->id,
							      .domain = message->domain });
		} else if ((set.template = lookup(reader, message->domain, action->id))) {
			/* What came earlier goes first. */
			retry_waiters(reader);
			records += read_set(reader, &set);
		} else {
			countable = false;
			hold(reader, &set, action->id);
		}
	}
	retry_waiters(reader);
	follow_series(reader, message, stream, countable ? (long)records : -1);
}

void reader_note_malformed(struct reader *reader, const char *reason)
{
	reader->origin->malformed++;
	reader_complain(reader, "a malformed message is dropped: %s", reason);
	if (++reader->malformed_in_a_row == MOST_MALFORMED_IN_A_ROW &&
	    reader->channel == CHANNEL_STREAM) {
		log_warning("%s: the session is ended after %d malformed messages in a row",
			    reader->origin->name, MOST_MALFORMED_IN_A_ROW);
		reader->broken = true;
	}
}

bool reader_message(struct reader *reader, const uint8_t *bytes, size_t length, uint16_t stream)
{
	struct parsed_message message = { .lookup = lookup,
					  .context = reader,
					  .withdrawals_count =
						  reader->channel != CHANNEL_DATAGRAM };
	struct origin *origin = reader->origin;
	bool good = message_parse(&message, bytes, length);

	if (good) {
		if (!origin->messages++ || message.export_time < origin->first_export)
			origin->first_export = message.export_time;
		origin->last_export = MAX(origin->last_export, message.export_time);
		reader->malformed_in_a_row = 0;
		carry_out(reader, &message, stream);
	} else {
		reader_note_malformed(reader, message.problem);
	}
	message_free(&message);
	return good;
}

static bool expire_template(void *item, void *context)
{
	struct known_template *known = item;
	struct reader *reader = context;

	if (reader->now - known->refreshed < reader->rules->lifetime)
		return false;
	reader_complain(reader, "template %u of domain %u has expired", (unsigned int)known->key.id,
			(unsigned int)known->key.domain);
	return free_template(reader, known);
}

void reader_tick(struct reader *reader)
{
	while (reader->waiting && reader->now - reader->waiting->since >=
					  MIN(LONGEST_WAITING, reader->rules->lifetime / 2))
		give_up_on_oldest(reader);
	if (reader->now - reader->swept < reader->rules->lifetime / 16)
		return;
	reader->swept = reader->now;
	if (reader->channel == CHANNEL_DATAGRAM)
		map_remove_if(&reader->templates, expire_template, reader);
	properties_expire(reader);
}

void reader_init(struct reader *reader, struct reader_rules *rules, struct origin *origin,
		 enum channel channel)
{
	*reader = (struct reader){ .rules = rules,
				   .origin = origin,
				   .channel = channel,
				   .waiting_end = &reader->waiting };
	reader->templates = reader->properties = reader->series = MAP_OF(struct domain_key);
	origin->sessions++;
}

void reader_close(struct reader *reader)
{
	struct known_template *known;

	while (reader->waiting)
		give_up_on_oldest(reader);
	map_for_each(known, &reader->templates)
		free(known->template);
	map_free(&reader->templates);
	map_free(&reader->series);
	properties_free(reader);
	reader->rules->budget += reader->bytes;
	reader->origin->sessions--;
}
