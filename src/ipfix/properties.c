// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/properties.h"

#include <inttypes.h>

#include "base/bytes.h"
#include "ipfix/element.h"

#define MAX_DEPTH 8
#define MAX_EXPANSIONS 256
#define WITHDRAWALS_REMEMBERED 32768

/*
 * The fields that one commonPropertiesId stands for. After a withdrawal or expiry the entry remains
 * for a while with `template` NULL, so that the id can be told apart from one that has not been
 * defined yet.
 */
struct definition {
	struct domain_key key;
	uint64_t since;
	struct ipfix_template *template;
	uint8_t *data;
	size_t length;
};

enum outcome { EXPANDED, UNDEFINED, GONE, CIRCULAR, TOO_LONG };

struct expansion {
	uint64_t id; /* the commonPropertiesId that was looked up last, for warnings */
	size_t count, length;
	struct field_spec specs[MAX_TEMPLATE_FIELDS];
	uint8_t data[IPFIX_MAX_MESSAGE];
};

static void pass_on(struct reader *reader, const struct record *record)
{
	reader->origin->records++;
	reader->shared->take(reader->shared->context, reader->origin, record);
}

static bool is_id(const struct field *field)
{
	return field->element == IE_COMMON_PROPERTIES_ID && field->length && field->length <= 8;
}

/* Frees a definition's contents, and keeps its entry to mark the id as withdrawn or expired. */
static void retire(struct reader *reader, struct definition *definition)
{
	if (definition->template)
		reader_refund(reader, template_size(definition->template) + definition->length);
	free(definition->template);
	free(definition->data);
	*definition = (struct definition){ .key = definition->key, .since = reader->now };
}

static bool forget_if_retired(void *item, void *context)
{
	struct definition *definition = item;

	if (definition->template)
		return false;
	reader_refund(context, sizeof(*definition));
	free(definition);
	return true;
}

static void misuse(struct reader *reader, uint64_t id, const char *what)
{
	reader->broken |= reader->channel == CHANNEL_STREAM;
	reader_warn(reader, "commonPropertiesId %" PRIu64 " %s%s", id, what,
		    reader->broken ? ", so the session is ended" : "");
}

static bool is_same(const struct definition *definition, const struct record *record)
{
	return template_equal(definition->template, record->template) &&
	       definition->length == record->length &&
	       !memcmp(definition->data, record->data, record->length);
}

static void define(struct reader *reader, struct domain_key key, const struct record *record)
{
	const struct ipfix_template *template = record->template;
	struct definition *definition = hashmap_find(&reader->properties, &key);
	size_t bytes = template_size(template) + record->length;

	if (definition && definition->template) {
		if (reader->channel == CHANNEL_STREAM || !is_same(definition, record))
			misuse(reader, key.id, "is defined again without a withdrawal");
		retire(reader, definition);
	}
	if (!definition && reader_charge(reader, sizeof(*definition), "Common Properties"))
		definition = hashmap_add(&reader->properties, &key, sizeof(*definition));
	if (!definition || !reader_charge(reader, bytes, "Common Properties"))
		return;
	*definition = (struct definition){ .key = key,
					   .since = reader->now,
					   .template = template_copy(template),
					   .data = memcpy(memory_zeroed(record->length),
							  record->data, record->length),
					   .length = record->length };
	reader->has_new_definitions = true;
}

static void withdraw(struct reader *reader, struct domain_key key)
{
	struct definition *definition = hashmap_find(&reader->properties, &key);

	if (reader->channel == CHANNEL_DATAGRAM)
		return;
	if (definition && definition->template)
		retire(reader, definition);
	else
		misuse(reader, key.id, "is withdrawn, but was not defined");
	/*
	 * The entries of withdrawn ids are purged regularly. Otherwise an exporter that never
	 * reuses an id would fill the session's memory with them.
	 */
	if (!(++reader->withdrawals % WITHDRAWALS_REMEMBERED))
		hashmap_remove_if(&reader->properties, forget_if_retired, reader);
}

static bool append(struct expansion *expansion, struct field_spec spec, const uint8_t *start,
		   size_t length)
{
	if (expansion->count == MAX_TEMPLATE_FIELDS ||
	    expansion->length + length > sizeof(expansion->data))
		return false;
	expansion->specs[expansion->count++] = spec;
	memcpy(expansion->data + expansion->length, start, length);
	expansion->length += length;
	return true;
}

/*
 * Copies the record into `expansion`, replacing each commonPropertiesId with the fields of its
 * definition. Definitions may refer to others, and are expanded depth first so that the fields keep
 * their order. A definition's first field, which is its own id, is left out.
 */
static enum outcome expand(const struct reader *reader, const struct record *record,
			   struct expansion *expansion)
{
	struct {
		struct record record;
		struct field field;
	} stack[MAX_DEPTH + 1] = {}, *top = stack;

	top->record = *record;

	for (;;) {
		size_t start = top->field.end;
		const struct definition *definition;

		if (!record_next_field(&top->record, &top->field)) {
			if (top == stack)
				return EXPANDED;
			top--;
		} else if (!is_id(&top->field) ||
			   top->field.index <= top->record.template->scope_count) {
			struct field_spec spec = top->record.template->fields[top->field.index - 1];
			if ((top == stack || top->field.index > 1) &&
			    !append(expansion, spec, top->record.data + start,
				    top->field.end - start))
				return TOO_LONG;
		} else {
			expansion->id = get_be(top->field.value, top->field.length);
			definition = hashmap_find(&reader->properties,
						  &(struct domain_key){ .id = expansion->id,
									.domain = record->domain });
			if (!definition || !definition->template)
				return definition ? GONE : UNDEFINED;
			if (top == stack + MAX_DEPTH)
				return CIRCULAR;
			(++top)->record = (struct record){ .template = definition->template,
							   .domain = record->domain,
							   .data = definition->data,
							   .length = definition->length };
			top->field = (struct field){};
		}
	}
}

static bool take_referring(struct reader *reader, const struct record *record)
{
	static const char *const reasons[] = {
		[GONE] = "has been withdrawn or has expired",
		[CIRCULAR] = "is defined in a circle, or over 8 deep",
		[TOO_LONG] = "makes it too long",
	};
	static struct expansion expansion;
	struct record whole = *record;
	enum outcome outcome;

	expansion.count = expansion.length = 0;
	outcome = expand(reader, record, &expansion);
	if (outcome == UNDEFINED)
		return false;
	if (outcome != EXPANDED) {
		reader->origin->undecoded++;
		reader_warn(reader, "a record is dropped: commonPropertiesId %" PRIu64 " %s",
			    expansion.id, reasons[outcome]);
		return true;
	}
	if (reader->shared->expansions.count == MAX_EXPANSIONS)
		templates_free(&reader->shared->expansions);
	whole.template = templates_intern(&reader->shared->expansions, expansion.specs,
					  expansion.count, record->template->scope_count);
	whole.data = expansion.data;
	whole.length = expansion.length;
	pass_on(reader, &whole);
	return true;
}

bool properties_take(struct reader *reader, const struct record *record)
{
	struct field first = {};
	struct domain_key key;

	if (!record->template->has_common) {
		pass_on(reader, record);
		return true;
	}
	record_next_field(record, &first);
	if (record->template->scope_count != 1 || !is_id(&first))
		return take_referring(reader, record);
	key = (struct domain_key){ .id = get_be(first.value, first.length),
				   .domain = record->domain };
	if (record->template->field_count == 1)
		withdraw(reader, key);
	else
		define(reader, key, record);
	return true;
}

void properties_give_up(struct reader *reader, const struct record *record)
{
	if (!reader->told_of_plain_ids)
		reader_warn(
			reader,
			"records refer to Common Properties that it has not defined; they are shown with the id");
	reader->told_of_plain_ids = true;
	pass_on(reader, record);
}

static bool expire(void *item, void *context)
{
	struct definition *definition = item;
	struct reader *reader = context;

	if (reader->now - definition->since < reader->shared->lifetime)
		return false;
	if (!definition->template || reader->channel != CHANNEL_DATAGRAM)
		return forget_if_retired(item, context);
	reader_warn(reader, "commonPropertiesId %" PRIu64 " has expired", definition->key.id);
	retire(reader, definition);
	return false;
}

void properties_expire(struct reader *reader)
{
	hashmap_remove_if(&reader->properties, expire, reader);
}

void properties_free(struct reader *reader)
{
	struct definition *definition;

	hashmap_for_each(definition, &reader->properties)
		retire(reader, definition);
	hashmap_free(&reader->properties);
}
