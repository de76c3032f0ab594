// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/arguments.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "config/option.h"

#define MAX_OPTIONS 64
/* getopt_long() returns this plus its index in option_specs for a long option. */
#define FIRST_LONG_CODE 256
/* getopt_long() returns this for an operand, because the string of letters begins with "-". */
#define CODE_OPERAND 1

struct getopt_tables {
	struct option longs[MAX_OPTIONS];
	char letters[2 * MAX_OPTIONS];
};

/*
 * The tables hold the options of all commands, so that an option of another command is reported as
 * such, and not as unknown.
 */
static void build_getopt_tables(struct getopt_tables *tables)
{
	struct option *next = tables->longs;

	*tables = (struct getopt_tables){ .letters = "-:" };
	for (const struct option_spec *option = option_specs + 1; option->name; option++) {
		bool flag = option->type == OPTION_FLAG;

		*next++ = (struct option){ .name = option->name,
					   .has_arg = flag ? optional_argument : required_argument,
					   .flag = NULL,
					   .val = FIRST_LONG_CODE + (int)(option - option_specs) };
		if (option->letter)
			text_append(tables->letters, sizeof(tables->letters), "%c%s",
				    option->letter, flag ? "" : ":");
	}
}

static const struct option_spec *option_of_code(int code)
{
	const struct option_spec *option = option_specs;

	if (code >= FIRST_LONG_CODE)
		return &option_specs[code - FIRST_LONG_CODE];
	while (option->name && option->letter != code)
		option++;
	return option;
}

static int unknown_option(const char *argument, int letter)
{
	char *name = string_copy(argument + strspn(argument, "-"));
	struct suggestion suggestion = { .word = name };

	name[strcspn(name, "=")] = '\0';
	for (const struct option_spec *option = option_specs + 1; option->name; option++)
		suggestion_offer(&suggestion, option->name);
	if (letter)
		log_error("there is no option -%c; see --help", letter);
	else if (suggestion.best)
		log_error("there is no option --%.64s; did you mean --%s?", name, suggestion.best);
	else
		log_error("there is no option --%.64s; see --help", name);
	free(name);
	return -EINVAL;
}

/*
 * Sets an option from the command line. Its first occurrence there discards the file's value, in
 * the groups under `observe` too. `seen` records which options have occurred.
 */
static int set_from_argument(struct config *config, const struct option_spec *option,
			     const char *text, struct group *seen)
{
	size_t mark;
	int err;

	if (!option_is_given(option, seen)) {
		seen->given |= UINT64_C(1) << (option - option_specs);
		option_clear(option, &config->top);
		for_each(group, &config->observe)
			if (option->in_group)
				option_clear(option, group);
	}
	mark = option == option_specs ? log_push("interface") : log_push("--%s", option->name);
	err = option_set(option, &config->top, text, config->directory);
	log_pop(mark);
	return err;
}

static int read_operand(struct config *config, enum command command, const char *text,
			struct group *seen)
{
	if (command & (COMMAND_REPLAY | COMMAND_COLLECT | COMMAND_TRACE)) {
		strings_add(&config->files, text);
		return 0;
	}
	if (!(option_specs->commands & command))
		return invalid(
			"'%.64s' is not expected: this command takes options only; name an instance with --name",
			text);
	return set_from_argument(config, option_specs, text, seen);
}

static int read_option(struct config *config, enum command command, int code, struct group *seen,
		       bool first_pass)
{
	const struct option_spec *option = option_of_code(code);

	if (!(option->commands & command))
		return invalid("--%s does not apply to this command; see --help", option->name);
	if (first_pass != option->command_line_only)
		return 0;
	return set_from_argument(config, option, optarg ? optarg : "true", seen);
}

int arguments_read(struct config *config, const struct invocation *invocation, bool first_pass)
{
	enum command command = invocation->command;
	int count = (int)invocation->arguments.count + 1, code, err = 0;
	char **words = memory_zeroed((count + 1) * sizeof(*words));
	struct getopt_tables tables;
	struct group seen = {};

	words[0] = "psamp";
	for (int i = 1; i < count; i++)
		words[i] = invocation->arguments.items[i - 1];
	build_getopt_tables(&tables);
	optind = 0;
	while (!err && (code = getopt_long(count, words, tables.letters, tables.longs, NULL)) > 0) {
		if (code == '?')
			err = unknown_option(words[optind - 1], optopt);
		else if (code == ':')
			err = invalid("--%s needs a value; see --help",
				      option_of_code(optopt)->name);
		else if (code != CODE_OPERAND)
			err = read_option(config, command, code, &seen, first_pass);
		else if (!first_pass)
			err = read_operand(config, command, optarg, &seen);
	}
	while (!err && !first_pass && optind < count)
		err = read_operand(config, command, words[optind++], &seen);
	free(words);
	return err;
}

void config_print_help(enum command command, FILE *file)
{
	for (const struct option_spec *option = option_specs + 1; option->name; option++) {
		char synopsis[48] = "";

		if (!(option->commands & command))
			continue;
		if (option->letter)
			text_append(synopsis, sizeof(synopsis), "-%c, ", option->letter);
		text_append(synopsis, sizeof(synopsis), "%s--%s %s", option->letter ? "" : "    ",
			    option->name, option->value_name ?: "");
		fprintf(file, "  %-29s %s", synopsis, option->help);
		if (option->fallback)
			fprintf(file, " [%s]", option->fallback);
		fputc('\n', file);
	}
}
