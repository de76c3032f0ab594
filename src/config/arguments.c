// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The command line. */
#include "config/arguments.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "config/option.h"

#define MAX_OPTIONS 64
#define FIRST_LONG_CODE 256
#define CODE_OPERAND 1

struct grammar {
	struct option longs[MAX_OPTIONS];
	char letters[2 * MAX_OPTIONS];
};

/* Every command's options are known to getopt, so that a misplaced one can be called that. */
static void grammar_build(struct grammar *grammar)
{
	struct option *next = grammar->longs;

	*grammar = (struct grammar){ .letters = "-:" };
	for (const struct option_spec *option = option_specs + 1; option->name; option++) {
		bool flag = option->type == OPTION_FLAG;

		*next++ = (struct option){ .name = option->name,
					   .has_arg = flag ? optional_argument : required_argument,
					   .flag = NULL,
					   .val = FIRST_LONG_CODE + (int)(option - option_specs) };
		if (option->letter)
			text_append(grammar->letters, sizeof(grammar->letters), "%c%s",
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

/* What the command line sets replaces the file's value, in its groups too. */
static int set(struct config *config, const struct option_spec *option, const char *text,
	       struct group *seen)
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
	return set(config, option_specs, text, seen);
}

static int read_option(struct config *config, enum command command, int code, struct group *seen,
		       bool first_pass)
{
	const struct option_spec *option = option_of_code(code);

	if (!(option->commands & command))
		return invalid("--%s does not apply to this command; see --help", option->name);
	if (first_pass != option->command_line_only)
		return 0;
	return set(config, option, optarg ? optarg : "true", seen);
}

int arguments_read(struct config *config, const struct invocation *invocation, bool first_pass)
{
	enum command command = invocation->command;
	int count = (int)invocation->arguments.count + 1, code, err = 0;
	char **words = memory_zeroed((count + 1) * sizeof(*words));
	struct grammar grammar;
	struct group seen = {};

	words[0] = "psamp";
	for (int i = 1; i < count; i++)
		words[i] = invocation->arguments.items[i - 1];
	grammar_build(&grammar);
	optind = 0;
	while (!err &&
	       (code = getopt_long(count, words, grammar.letters, grammar.longs, NULL)) > 0) {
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
		char form[48] = "";

		if (!(option->commands & command))
			continue;
		if (option->letter)
			text_append(form, sizeof(form), "-%c, ", option->letter);
		text_append(form, sizeof(form), "%s--%s %s", option->letter ? "" : "    ",
			    option->name, option->value_name ?: "");
		fprintf(file, "  %-29s %s", form, option->help);
		if (option->fallback)
			fprintf(file, " [%s]", option->fallback);
		fputc('\n', file);
	}
}
