// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/yaml.h"

#include <ctype.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "base/log.h"
#include "base/text.h"
#include "config/option.h"

#define MAX_DEPTH 8
/*
 * These are limited because libyaml compares each anchor, alias and tag directive with all that
 * came before.
 */
#define MAX_ANCHORS 256
#define MAX_TAG_DIRECTIVES 16
/* YAML is Unicode, so a path or a name in another encoding is written in base64, under this tag. */
#define BINARY_TAG "tag:yaml.org,2002:binary"

struct yaml_reader {
	struct config *config;
	const char *source;
	yaml_document_t document;
};

static int syntax_error(const char *source, const char *text, const yaml_parser_t *parser)
{
	size_t line = parser->problem_mark.line;
	const char *remedy = "mend the YAML there";

	if (parser->error == YAML_READER_ERROR) {
		remedy = "save the file as UTF-8";
		for (size_t i = line = 0; i < parser->problem_offset; i++)
			line += text[i] == '\n';
	} else if (parser->error == YAML_COMPOSER_ERROR ||
		   (parser->context && strstr(parser->context, "alias"))) {
		remedy = "put a value that begins with * in quotes";
	} else if (parser->error == YAML_SCANNER_ERROR) {
		remedy = "indent with spaces, and quote values with special characters";
	}
	return invalid("%s:%zu: %s; %s", source, line + 1, parser->problem, remedy);
}

static bool has_anchor(const yaml_event_t *event)
{
	return (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
	       (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
	       (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* YAML takes the ! of a negation for a tag, and so leaves it out of the value. */
static bool has_own_tag(const yaml_event_t *event)
{
	return event->type == YAML_SCALAR_EVENT && event->data.scalar.tag &&
	       event->data.scalar.tag[0] == '!';
}

static int check_directives(const char *source, const char *text)
{
	size_t count = 0;

	for (const char *at = text; (at = strstr(at, "%TAG")); at++)
		if (++count > MAX_TAG_DIRECTIVES)
			return invalid("%s: %d tag directives are the limit, and psamp needs none",
				       source, MAX_TAG_DIRECTIVES);
	return 0;
}

/*
 * Checks the syntax, the limits above, and that there is only one document. It reads only the
 * parser's events, before the document is loaded, because libyaml takes quadratic time over deep
 * nesting.
 */
static int check_limits(const char *source, const char *text)
{
	int depth = 0, documents = 0, anchors = 0, err = check_directives(source, text);
	yaml_event_type_t type = YAML_NO_EVENT;
	bool is_filter = false;
	yaml_parser_t parser;
	yaml_event_t event;

	yaml_parser_initialize(&parser);
	yaml_parser_set_input_string(&parser, (const yaml_char_t *)text, strlen(text));
	while (!err && type != YAML_STREAM_END_EVENT) {
		if (!yaml_parser_parse(&parser, &event)) {
			err = syntax_error(source, text, &parser);
			break;
		}
		type = event.type;
		depth += type == YAML_SEQUENCE_START_EVENT || type == YAML_MAPPING_START_EVENT;
		depth -= type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT;
		documents += type == YAML_DOCUMENT_START_EVENT;
		anchors += has_anchor(&event);
		if (anchors > MAX_ANCHORS)
			err = invalid("%s:%zu: %d anchors are the limit; write some values out",
				      source, event.start_mark.line + 1, MAX_ANCHORS);
		else if (depth > MAX_DEPTH)
			err = invalid("%s:%zu: this is nested more deeply than any key needs",
				      source, event.start_mark.line + 1);
		else if (is_filter && has_own_tag(&event))
			err = invalid(
				"%s:%zu: filter: put an expression that begins with ! in quotes",
				source, event.start_mark.line + 1);
		else if (documents > 1 && !depth && type == YAML_SCALAR_EVENT &&
			 !event.data.scalar.length)
			documents--; /* A closing --- begins an empty document. */
		else if (documents > 1 && type != YAML_DOCUMENT_START_EVENT)
			err = invalid("%s:%zu: a second YAML document begins; keep one", source,
				      event.start_mark.line + 1);
		is_filter = type == YAML_SCALAR_EVENT &&
			    !strcasecmp((const char *)event.data.scalar.value, "filter");
		yaml_event_delete(&event);
	}
	yaml_parser_delete(&parser);
	return err;
}

static size_t push_location(const struct yaml_reader *reader, const yaml_node_t *node,
			    const char *key)
{
	return log_push("%s:%zu%s%.64s", reader->source, node->start_mark.line + 1, key ? ": " : "",
			key ?: "");
}

/* Logs the problem with the node's line and the key, which may be NULL. Returns -EINVAL. */
static int node_error(const struct yaml_reader *reader, const yaml_node_t *node, const char *key,
		      const char *problem)
{
	size_t mark = push_location(reader, node, key);

	log_error("%s", problem);
	log_pop(mark);
	return -EINVAL;
}

static bool is_null(const yaml_node_t *node)
{
	const char *text = (const char *)node->data.scalar.value;

	return node->type == YAML_SCALAR_NODE &&
	       node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       (!*text || !strcmp(text, "~") || !strcasecmp(text, "null"));
}

/*
 * Returns the list's item with this index, or NULL after the last one. A node that is not a list
 * stands for a list of one item, or for an empty list if it is null.
 */
static yaml_node_t *item_at(struct yaml_reader *reader, yaml_node_t *node, size_t index)
{
	const yaml_node_item_t *item;

	if (node->type != YAML_SEQUENCE_NODE)
		return index || is_null(node) ? NULL : node;
	item = node->data.sequence.items.start + index;
	return item < node->data.sequence.items.top
		       ? yaml_document_get_node(&reader->document, *item)
		       : NULL;
}

/*
 * Returns the scalar's text without white space at its ends, decoded if it has BINARY_TAG. The
 * caller frees it. Returns NULL if the scalar holds a NUL or invalid base64.
 */
static char *text_of(const yaml_node_t *node)
{
	char *text = string_copy((const char *)node->data.scalar.value), *trimmed = text_trim(text);
	char *value = string_copy(trimmed);
	bool is_text = !memchr(node->data.scalar.value, '\0', node->data.scalar.length);

	if (is_text && !strcmp((const char *)node->tag, BINARY_TAG)) {
		int length = EVP_DecodeBlock((unsigned char *)value, (unsigned char *)trimmed,
					     (int)strlen(trimmed));

		is_text = length >= 0;
		value[is_text ? length : 0] = '\0';
	}
	free(text);
	if (!is_text)
		string_set(&value, NULL);
	return value;
}

static int read_values(struct yaml_reader *reader, const struct option_spec *option,
		       const char *key, struct group *group, yaml_node_t *node)
{
	yaml_node_t *item;
	int err = 0;

	if (option->type != OPTION_LIST && (node->type != YAML_SCALAR_NODE || is_null(node)))
		return node_error(reader, node, option->name,
				  "this key takes one value; give it one");
	for (size_t i = 0; !err && (item = item_at(reader, node, i)); i++) {
		char *text = item->type == YAML_SCALAR_NODE ? text_of(item) : NULL;
		size_t mark;

		if (!text)
			return node_error(
				reader, item, option->name,
				"this key takes text or a list of it; put the value in quotes");
		mark = push_location(reader, item, option->name);
		err = option_set(option, group,
				 strcmp(key, "interface") != 0 ? text
							       : option_interface_pattern(text),
				 reader->config->directory);
		log_pop(mark);
		free(text);
	}
	return err;
}

static int unknown_key(struct yaml_reader *reader, const yaml_node_t *node, const char *key,
		       bool top)
{
	struct suggestion suggestion = { .word = key };
	const struct option_spec *known = option_named(key);
	char problem[160] = "", shown[65];

	for (const struct option_spec *option = option_specs; option->name; option++)
		if (!option->command_line_only && (top || option->in_group))
			suggestion_offer(&suggestion, option->name);
	if (top)
		suggestion_offer(&suggestion, "observe");
	if (known)
		text_append(problem, sizeof(problem), "this key cannot stand here; put it %s",
			    known->command_line_only ? "on the command line" : "at the top level");
	else
		text_append(
			problem, sizeof(problem), "there is no such key; %s",
			suggestion_hint(&suggestion, "the keys are the long options of --help"));
	/*
	 * If the colon or the space after it is missing, the key runs on into its value. That value
	 * may be a secret, so only the key is shown.
	 */
	snprintf(shown, sizeof(shown), "%.*s", (int)strcspn(key, "=: "), key);
	return node_error(reader, node, shown, problem);
}

/* Returns the key, changed in place to lower case with - for _, or "" if it is not a scalar. */
static const char *key_of(yaml_node_t *node)
{
	char *key = (char *)node->data.scalar.value;

	if (node->type != YAML_SCALAR_NODE)
		return "";
	for (char *letter = key; *letter; letter++)
		*letter = (char)(*letter == '_' ? '-' : tolower((unsigned char)*letter));
	return key;
}

/*
 * Reads a mapping's keys into the group. `observe` is NULL except at the top level, which alone may
 * have the key of that name. Its value is stored in *observe for the caller to read.
 */
static int read_mapping(struct yaml_reader *reader, const yaml_node_t *mapping, struct group *group,
			yaml_node_t **observe)
{
	struct group seen = {};
	int err = 0;

	if (mapping->type != YAML_MAPPING_NODE)
		return node_error(reader, mapping, NULL,
				  "keys are expected here; write lines like 'interfaces: eth0'");
	for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
	     !err && pair < mapping->data.mapping.pairs.top; pair++) {
		yaml_node_t *key_node = yaml_document_get_node(&reader->document, pair->key);
		yaml_node_t *value = yaml_document_get_node(&reader->document, pair->value);
		const char *key = key_of(key_node);
		const struct option_spec *option = option_named(key);
		bool is_observe = observe && !strcmp(key, "observe");

		if (is_observe ? !!*observe : option && option_is_given(option, &seen))
			return node_error(reader, key_node, key, "this key is repeated; keep one");
		if (is_observe) {
			*observe = value;
			continue;
		}
		if (!option || option->command_line_only || !(observe || option->in_group))
			return unknown_key(reader, key_node, key, observe);
		seen.given |= UINT64_C(1) << (option - option_specs);
		err = read_values(reader, option, key, group, value);
	}
	return err;
}

static int read_document(struct yaml_reader *reader)
{
	yaml_node_t *root = yaml_document_get_root_node(&reader->document), *observe = NULL, *item;
	struct config *config = reader->config;
	int err;

	if (!root || is_null(root))
		return 0;
	err = read_mapping(reader, root, &config->top, &observe);
	for (size_t i = 0; !err && observe && (item = item_at(reader, observe, i)); i++) {
		struct group *group;

		if (i == MAX_GROUPS)
			return node_error(reader, item, "observe",
					  "64 groups are the limit; merge some");
		group = list_add(&config->observe);
		err = read_mapping(reader, item, group, NULL);
		if (!err && !group->interfaces.count)
			return node_error(reader, item, "observe",
					  "this group has no interfaces; add that key");
	}
	return err;
}

int yaml_read(struct config *config, const char *source_name, const char *text)
{
	struct yaml_reader reader = { .config = config, .source = source_name };
	yaml_parser_t parser;
	int err = check_limits(source_name, text);

	if (err)
		return err;
	yaml_parser_initialize(&parser);
	yaml_parser_set_input_string(&parser, (const yaml_char_t *)text, strlen(text));
	if (yaml_parser_load(&parser, &reader.document)) {
		err = read_document(&reader);
		yaml_document_delete(&reader.document);
	} else {
		err = syntax_error(source_name, text, &parser);
	}
	yaml_parser_delete(&parser);
	return err;
}

static int add_binary(yaml_document_t *document, const char *text)
{
	unsigned char *encoded = memory_zeroed(strlen(text) / 3 * 4 + 5);
	int length = EVP_EncodeBlock(encoded, (const unsigned char *)text, (int)strlen(text));
	int node = yaml_document_add_scalar(document, (const yaml_char_t *)BINARY_TAG, encoded,
					    length, YAML_ANY_SCALAR_STYLE);

	free(encoded);
	return node;
}

static int add_scalar(yaml_document_t *document, const char *text)
{
	bool reads_as_null = !strcmp(text, "~") || !strcasecmp(text, "null");

	if (!text_is_utf8(text))
		return add_binary(document, text);
	return yaml_document_add_scalar(document, NULL, (const yaml_char_t *)text, -1,
					reads_as_null ? YAML_SINGLE_QUOTED_SCALAR_STYLE
						      : YAML_ANY_SCALAR_STYLE);
}

static int add_list(yaml_document_t *document, int mapping, const char *key)
{
	int list = yaml_document_add_sequence(document, NULL, YAML_BLOCK_SEQUENCE_STYLE);

	yaml_document_append_mapping_pair(document, mapping, add_scalar(document, key), list);
	return list;
}

/*
 * Adds a mapping with the group's options, and returns its node. `stored` is true for the text that
 * an instance stores.
 */
static int add_group(yaml_document_t *document, const struct group *group, unsigned int scopes,
		     bool top, bool stored)
{
	int mapping = yaml_document_add_mapping(document, NULL, YAML_BLOCK_MAPPING_STYLE);

	for (const struct option_spec *option = option_specs; option->name; option++) {
		struct strings values = {};

		if (stored && !group->has_direction && !strcmp(option->name, "direction"))
			continue;
		if (option->scope & scopes && (top || option->in_group))
			option_values(option, group, &values);
		if (values.count && option->type == OPTION_LIST) {
			int list = add_list(document, mapping, option->name);

			for_each(value, &values)
				yaml_document_append_sequence_item(document, list,
								   add_scalar(document, *value));
		} else if (values.count) {
			yaml_document_append_mapping_pair(document, mapping,
							  add_scalar(document, option->name),
							  add_scalar(document, values.items[0]));
		}
		strings_free(&values);
	}
	return mapping;
}

static char *emit(const struct config *config, unsigned int scopes, bool stored)
{
	char *text = NULL;
	size_t length;
	FILE *file = memory_checked(open_memstream(&text, &length));
	yaml_document_t document;
	yaml_emitter_t emitter;
	int root;

	yaml_document_initialize(&document, NULL, NULL, NULL, 1, 1);
	root = add_group(&document, &config->top, scopes, true, stored);
	if (scopes & SCOPE_SELECTION && config->observe.count) {
		int list = add_list(&document, root, "observe");

		for_each(group, &config->observe)
			yaml_document_append_sequence_item(
				&document, list,
				add_group(&document, group, scopes, false, stored));
	}
	yaml_emitter_initialize(&emitter);
	yaml_emitter_set_output_file(&emitter, file);
	yaml_emitter_set_width(&emitter, -1);
	yaml_emitter_dump(&emitter, &document);
	yaml_emitter_close(&emitter);
	yaml_emitter_delete(&emitter);
	fclose(file);
	return text;
}

char *config_text(const struct config *config, unsigned int scopes)
{
	return emit(config, scopes, false);
}

char *config_settings_text(const struct config *config)
{
	return emit(config, SCOPE_SELECTION | SCOPE_REPORT, true);
}
