// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/reader.h"

#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "ipfix/message.h"
#include "ipfix/properties.h"

#define MAX_MALFORMED_IN_A_ROW 100
/*
 * After this many late messages in a row, the exporter is assumed to have restarted its sequence
 * numbers.
 */
#define LATE_MESSAGES_TO_BELIEVE 3

struct known_template {
	struct domain_key key;
	struct ipfix_template *template;
	uint64_t refreshed;
};

struct sequence_state {
	struct domain_key key;
	uint32_t expected;
	unsigned int late;
	/* `expected` is valid. It is not if the last message's records could not be counted. */
	bool in_step;
};

/*
 * An entry in a reader's queue. If `template` is NULL, it is a Data Set that waits for the template
 * `id`. Otherwise it is one record that waits for its Common Properties.
 */
struct pending_data {
	struct pending_data *next;
	uint64_t since;
	struct ipfix_template *template;
	uint32_t domain, export_time;
	uint16_t id;
	size_t length, bytes;
	uint8_t data[];
};

static const struct ipfix_template *lookup(void *context, uint32_t domain, uint16_t id)
{
	const struct known_template *known =
		hashmap_find(&((struct reader *)context)->templates,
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
	struct known_template *known = hashmap_find(&reader->templates, &key);

	if (known && template_equal(known->template, action->template)) {
		if (reader->channel == CHANNEL_STREAM)
			reader_warn(reader, "template %u is sent again", action->id);
		known->refreshed = reader->now;
		return;
	}
	if (known) {
		if (reader->channel == CHANNEL_STREAM)
			reader_warn(reader, "template %u changes without a withdrawal", action->id);
		hashmap_remove(&reader->templates, &key);
		free_template(reader, known);
	}
	if (!reader_charge(reader, sizeof(*known) + template_size(action->template), "templates"))
		return;
	known = hashmap_add(&reader->templates, &key, sizeof(*known));
	known->template = action->template;
	known->refreshed = reader->now;
	action->template = NULL;
	reader->has_new_definitions = true;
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
	struct known_template *known = hashmap_find(&reader->templates, &key);

	if (key.id < IPFIX_FIRST_TEMPLATE_ID) {
		hashmap_remove_if(&reader->templates, withdraw_if_of_kind,
				  &(struct withdrawal){ .reader = reader, .key = key });
	} else if (known) {
		hashmap_remove(&reader->templates, &key);
		free_template(reader, known);
	} else {
		reader_warn(reader, "template %u is withdrawn, but was not defined",
			    (unsigned int)key.id);
	}
}

static struct record record_of(const struct pending_data *pending)
{
	return (struct record){ .template = pending->template,
				.domain = pending->domain,
				.data = pending->data,
				.length = pending->length,
				.export_time = pending->export_time };
}

static void give_up_on(struct reader *reader, const struct record *record, uint16_t id)
{
	if (record->template) {
		properties_give_up(reader, record);
		return;
	}
	reader->origin->undecoded++;
	reader_warn(reader, "a Set is dropped: template %u of domain %u has not come", id,
		    record->domain);
}

static void free_pending(struct reader *reader, struct pending_data *pending)
{
	reader->waiting_bytes -= pending->bytes;
	reader_refund(reader, pending->bytes);
	free(pending->template);
	free(pending);
}

static void give_up_on_oldest(struct reader *reader)
{
	struct pending_data *pending = reader->waiting;
	struct record record = record_of(pending);

	reader->waiting = pending->next;
	if (!reader->waiting)
		reader->waiting_end = &reader->waiting;
	give_up_on(reader, &record, pending->id);
	free_pending(reader, pending);
}

static void enqueue(struct reader *reader, struct pending_data *pending)
{
	pending->next = NULL;
	*reader->waiting_end = pending;
	reader->waiting_end = &pending->next;
}

static void hold(struct reader *reader, const struct record *record, uint16_t id)
{
	size_t bytes = sizeof(struct pending_data) + record->length +
		       (record->template ? template_size(record->template) : 0);
	struct pending_data *pending;

	while (reader->waiting && reader->waiting_bytes + bytes > MAX_WAITING_BYTES)
		give_up_on_oldest(reader);
	if (!reader_charge(reader, bytes, "records that wait")) {
		give_up_on(reader, record, id);
		return;
	}
	pending = memory_zeroed(sizeof(*pending) + record->length);
	*pending = (struct pending_data){ .next = NULL,
					  .since = reader->now,
					  .template = record->template
							      ? template_copy(record->template)
							      : NULL,
					  .domain = record->domain,
					  .export_time = record->export_time,
					  .id = id,
					  .length = record->length,
					  .bytes = bytes };
	memcpy(pending->data, record->data, record->length);
	reader->waiting_bytes += bytes;
	enqueue(reader, pending);
}

/*
 * Delivers the records of a Data Set, and queues those that lack their Common Properties. `set`
 * holds the whole Set's contents and its template. Returns the number of records.
 */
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

/*
 * Retries the queued data after new definitions have arrived. A queued Set may itself define Common
 * Properties that an earlier entry needs, so this repeats until nothing new is defined.
 */
static void retry_pending(struct reader *reader)
{
	while (reader->has_new_definitions) {
		struct pending_data *next = reader->waiting;

		reader->has_new_definitions = false;
		reader->waiting = NULL;
		reader->waiting_end = &reader->waiting;
		for (struct pending_data *pending; (pending = next);) {
			struct record record = record_of(pending);

			next = pending->next;
			record.template =
				record.template ?: lookup(reader, pending->domain, pending->id);
			if (!pending->template && record.template)
				read_set(reader, &record);
			if (record.template &&
			    (!pending->template || properties_take(reader, &record)))
				free_pending(reader, pending);
			else
				enqueue(reader, pending);
		}
	}
}

/*
 * Compares the message's sequence number with the expected one, and updates the count of missing
 * records. `records` is the number of Data Records in the message, or negative if a template was
 * missing and they could not be counted.
 */
static void check_sequence_number(struct reader *reader, const struct parsed_message *message,
				  uint16_t stream, long records)
{
	struct domain_key key = { .id = stream, .domain = message->domain };
	struct sequence_state *sequence_state = hashmap_find(&reader->sequence_state, &key);
	int32_t gap;

	if (!sequence_state && !reader_charge(reader, sizeof(*sequence_state), "domains"))
		return;
	sequence_state =
		sequence_state
			?: hashmap_add(&reader->sequence_state, &key, sizeof(*sequence_state));
	gap = sequence_state->in_step
		      ? (int32_t)(message->sequence_number - sequence_state->expected)
		      : 0;
	if (gap)
		reader_warn(reader, "domain %u: the sequence number is %u, not %u: %s",
			    message->domain, message->sequence_number, sequence_state->expected,
			    gap > 0 ? "records are missing" : "the message is late or repeated");
	if (gap < 0 && ++sequence_state->late < LATE_MESSAGES_TO_BELIEVE) {
		reader->origin->missing -= MIN(reader->origin->missing, (uint64_t)MAX(records, 0));
		return;
	}
	reader->origin->missing += MAX(gap, 0);
	*sequence_state = (struct sequence_state){ .key = key,
						   .expected = message->sequence_number + records,
						   .in_step = records >= 0 };
}

static void apply_message(struct reader *reader, struct parsed_message *message, uint16_t stream)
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
			/* Queued data arrived earlier, so it is delivered before this Set. */
			retry_pending(reader);
			records += read_set(reader, &set);
		} else {
			countable = false;
			hold(reader, &set, action->id);
		}
	}
	retry_pending(reader);
	check_sequence_number(reader, message, stream, countable ? (long)records : -1);
}

void reader_note_malformed(struct reader *reader, const char *reason)
{
	reader->origin->malformed++;
	reader_warn(reader, "a malformed message is dropped: %s", reason);
	if (++reader->malformed_in_a_row == MAX_MALFORMED_IN_A_ROW &&
	    reader->channel == CHANNEL_STREAM) {
		log_warning("%s: the session is ended after %d malformed messages in a row",
			    reader->origin->name, MAX_MALFORMED_IN_A_ROW);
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
		apply_message(reader, &message, stream);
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

	if (reader->now - known->refreshed < reader->shared->lifetime)
		return false;
	reader_warn(reader, "template %u of domain %u has expired", (unsigned int)known->key.id,
		    (unsigned int)known->key.domain);
	return free_template(reader, known);
}

void reader_tick(struct reader *reader)
{
	while (reader->waiting && reader->now - reader->waiting->since >=
					  MIN(LONGEST_WAITING, reader->shared->lifetime / 2))
		give_up_on_oldest(reader);
	if (reader->now - reader->swept < reader->shared->lifetime / 16)
		return;
	reader->swept = reader->now;
	if (reader->channel == CHANNEL_DATAGRAM)
		hashmap_remove_if(&reader->templates, expire_template, reader);
	properties_expire(reader);
}

void reader_init(struct reader *reader, struct reader_shared *shared, struct origin *origin,
		 enum channel channel)
{
	*reader = (struct reader){ .shared = shared,
				   .origin = origin,
				   .channel = channel,
				   .waiting_end = &reader->waiting };
	reader->templates = reader->properties = reader->sequence_state =
		HASHMAP_OF(struct domain_key);
	origin->sessions++;
}

void reader_close(struct reader *reader)
{
	struct known_template *known;

	while (reader->waiting)
		give_up_on_oldest(reader);
	hashmap_for_each(known, &reader->templates)
		free(known->template);
	hashmap_free(&reader->templates);
	hashmap_free(&reader->sequence_state);
	properties_free(reader);
	reader->shared->bytes_left += reader->bytes;
	reader->origin->sessions--;
}
