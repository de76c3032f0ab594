// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/message.h"

#include "base/bytes.h"
#include "base/text.h"
#include "ipfix/element.h"

#define ENTERPRISE_BIT 0x8000
#define NETFLOW_9 9
#define MAX_EMPTY_FIELDS 16

#define malformed(parsed, ...) \
	(text_append((parsed)->problem, sizeof((parsed)->problem), __VA_ARGS__), false)

/*
 * For each Template ID, the index of the last action that defined or withdrew it. The array is not
 * cleared between messages, so last_action_on() checks that an entry really refers to such an
 * action in the current message.
 */
static uint16_t last_action[UINT16_MAX + 1];

static const struct action *last_action_on(const struct parsed_message *parsed, uint16_t id)
{
	const struct action *action = last_action[id] < parsed->actions.count
					      ? &parsed->actions.items[last_action[id]]
					      : NULL;

	return action && action->id == id && action->kind != ACTION_DATA ? action : NULL;
}

static void add_action(struct parsed_message *parsed, struct action action)
{
	if (action.kind == ACTION_WITHDRAW && !parsed->withdrawals_count)
		return;
	if (action.kind != ACTION_DATA)
		last_action[action.id] = parsed->actions.count;
	*list_add(&parsed->actions) = action;
}

/*
 * Returns the template that has this id at the current point of the message, or NULL. It takes
 * account of the definitions and withdrawals that came earlier in the message.
 */
static const struct ipfix_template *template_now(const struct parsed_message *parsed, uint16_t id)
{
	const struct action *own = last_action_on(parsed, id), *all;
	const struct ipfix_template *template =
		own ? own->template : parsed->lookup(parsed->context, parsed->domain, id);

	if (!template)
		return NULL;
	all = last_action_on(parsed, template->scope_count ? SET_OPTIONS_TEMPLATES : SET_TEMPLATES);
	return all && (!own || all > own) ? NULL : template;
}

long message_record_length(const struct ipfix_template *template, const uint8_t *data,
			   size_t length)
{
	size_t at = 0;

	if (length < template->min_length)
		return 0;
	if (!template->is_variable)
		return (long)template->min_length;
	for (size_t i = 0; i < template->field_count && at <= length; i++) {
		size_t size = template->fields[i].length;

		if (size == IPFIX_VARIABLE_LENGTH) {
			if (at == length || (data[at] == 255 && length - at < 3))
				return -1;
			size = data[at] < 255 ? 1 + (size_t)data[at] : 3 + get_be(data + at + 1, 2);
		}
		at += size;
	}
	return at <= length ? (long)at : -1;
}

static bool parse_data(struct parsed_message *parsed, uint16_t id, const uint8_t *data,
		       size_t length)
{
	const struct ipfix_template *template = template_now(parsed, id);
	long size = template && template->is_variable;

	for (size_t at = 0; size > 0; at += size)
		size = message_record_length(template, data + at, length - at);
	if (size < 0)
		return malformed(parsed, "a variable-length field runs past the end of Set %u", id);
	add_action(parsed, (struct action){ .kind = ACTION_DATA,
					    .id = id,
					    .template = NULL,
					    .data = data,
					    .length = length });
	return true;
}

/* Reads `count` Field Specifiers. Returns a pointer past them, or NULL if they overrun `end`. */
static const uint8_t *read_specs(const uint8_t *at, const uint8_t *end, struct field_spec *specs,
				 size_t count)
{
	for (struct field_spec *spec = specs; spec < specs + count; spec++) {
		size_t size = end - at >= 4 && get_be(at, 2) & ENTERPRISE_BIT ? 8 : 4;

		if ((size_t)(end - at) < size)
			return NULL;
		*spec = (struct field_spec){ .element = get_be(at, 2) & ~ENTERPRISE_BIT,
					     .length = get_be(at + 2, 2),
					     .enterprise = get_be(at + 4, size - 4) };
		at += size;
	}
	return at;
}

static bool parse_template(struct parsed_message *parsed, uint16_t set, const uint8_t **at,
			   const uint8_t *end)
{
	uint16_t id = get_be(*at, 2), count = get_be(*at + 2, 2), scopes = 0;
	struct field_spec specs[MAX_TEMPLATE_FIELDS];
	size_t empty = 0;

	*at += 4;
	if (id < IPFIX_FIRST_TEMPLATE_ID && (count || id != set))
		return malformed(parsed, "%u cannot be a template's id", id);
	if (!count) {
		add_action(parsed, (struct action){ .kind = ACTION_WITHDRAW, .id = id });
		return true;
	}
	if (count > MAX_TEMPLATE_FIELDS)
		return malformed(parsed, "template %u has %u fields, and the limit is %d", id,
				 count, MAX_TEMPLATE_FIELDS);
	if (set == SET_OPTIONS_TEMPLATES) {
		scopes = end - *at >= 2 ? get_be(*at, 2) : 0;
		if (!scopes || scopes > count)
			return malformed(parsed, "options template %u has %u scopes in %u fields",
					 id, scopes, count);
		*at += 2;
	}
	*at = read_specs(*at, end, specs, count);
	if (!*at)
		return malformed(parsed, "template %u runs past the end of its Set", id);
	for (size_t i = 0; i < count; i++)
		empty += !specs[i].length;
	if (empty == count || empty > MAX_EMPTY_FIELDS)
		return malformed(parsed, "template %u has %zu fields of length 0", id, empty);
	add_action(parsed, (struct action){ .kind = ACTION_DEFINE,
					    .id = id,
					    .template = template_new(id, specs, count, scopes) });
	return true;
}

static bool parse_set(struct parsed_message *parsed, uint16_t id, const uint8_t *at,
		      const uint8_t *end)
{
	if (id >= IPFIX_FIRST_TEMPLATE_ID)
		return parse_data(parsed, id, at, end - at);
	/* Sets with reserved ids are skipped. Zeros in place of a template's header are padding. */
	while ((id == SET_TEMPLATES || id == SET_OPTIONS_TEMPLATES) && end - at >= 4 &&
	       get_be(at, 4))
		if (!parse_template(parsed, id, &at, end))
			return false;
	return true;
}

bool message_parse(struct parsed_message *parsed, const uint8_t *message, size_t length)
{
	unsigned int version;

	if (length < IPFIX_HEADER_BYTES)
		return malformed(parsed, "its %zu bytes are too few for a header", length);
	version = get_be(message, 2);
	if (version != IPFIX_VERSION)
		return malformed(parsed, "its version is %u%s, and IPFIX is 10", version,
				 version == NETFLOW_9 ? " (NetFlow)" : "");
	if (get_be(message + 2, 2) != length)
		return malformed(parsed, "its header says %u bytes, but it has %zu",
				 (unsigned int)get_be(message + 2, 2), length);
	parsed->export_time = get_be(message + 4, 4);
	parsed->sequence_number = get_be(message + 8, 4);
	parsed->domain = get_be(message + 12, 4);

	for (size_t at = IPFIX_HEADER_BYTES, size; at < length; at += size) {
		size = length - at < IPFIX_SET_HEADER_BYTES ? 0 : get_be(message + at + 2, 2);
		if (size < IPFIX_SET_HEADER_BYTES || size > length - at)
			return malformed(
				parsed,
				"the Set at byte %zu has the length %zu, and %zu bytes are left",
				at, size, length - at);
		if (!parse_set(parsed, get_be(message + at, 2),
			       message + at + IPFIX_SET_HEADER_BYTES, message + at + size))
			return false;
	}
	return true;
}

void message_free(struct parsed_message *parsed)
{
	for_each(action, &parsed->actions)
		free(action->template);
	free(parsed->actions.items);
}

bool message_is_plausible(const uint8_t *bytes, size_t available)
{
	size_t length, at = IPFIX_HEADER_BYTES;

	if (available < 4 || get_be(bytes, 2) != IPFIX_VERSION)
		return false;
	length = get_be(bytes + 2, 2);
	while (at < length && at + IPFIX_SET_HEADER_BYTES <= available) {
		size_t size = get_be(bytes + at + 2, 2);

		if (size < IPFIX_SET_HEADER_BYTES)
			return false;
		at += size;
	}
	return at == length || (at < length && available < length);
}
