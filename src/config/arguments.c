// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/arguments.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "config/option.h"
#include "config/tcpdump.h"

#define MAX_OPTIONS 64
/* getopt_long() returns this plus its index in option_specs for a long option. */
#define FIRST_LONG_CODE 256
/* getopt_long() returns this for an operand, because the string of letters begins with "-". */
#define CODE_OPERAND 1

struct getopt_tables {
	struct option longs[MAX_OPTIONS];
	char letters[2 * MAX_OPTIONS];
};

/* The state of one pass over the command line. */
struct pass {
	struct config *config;
	enum command command;
	bool is_first;
	struct group seen; /* Its `given` says which options have occurred. */
	char *expression; /* the operands so far, if they are a filter */
};

static bool is_written_in_full(const struct option_spec *option, const struct strings *arguments)
{
	for_each(word, arguments)
		if (!strncmp(*word, "--", 2) && strcspn(*word + 2, "=") == strlen(option->name) &&
		    !strncmp(*word + 2, option->name, strlen(option->name)))
			return true;
	return false;
}

/*
 * The tables hold the options of all commands, so that an option of another command is reported as
 * such, and not as unknown.
 */
static void build_getopt_tables(struct getopt_tables *tables, const struct strings *arguments)
{
	struct option *next = tables->longs;

	*tables = (struct getopt_tables){ .letters = "-:Q:" TCPDUMP_IGNORED_LETTERS };
	for (const struct option_spec *option = option_specs; option->name; option++) {
		bool flag = option->type == OPTION_FLAG;

		if (!option->needs_full_name || is_written_in_full(option, arguments))
			*next++ = (struct option){
				.name = option_long_name(option),
				.has_arg = flag ? optional_argument : required_argument,
				.flag = NULL,
				.val = FIRST_LONG_CODE + (int)(option - option_specs)
			};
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
	while (option->name && option->letter != (code == 'Q' ? 'd' : code))
		option++;
	return option;
}

static int unknown_option(const char *argument, int letter)
{
	char *name = string_copy(argument + strspn(argument, "-"));
	struct suggestion suggestion = { .word = name };

	name[strcspn(name, "=")] = '\0';
	for (const struct option_spec *option = option_specs; option->name; option++)
		suggestion_offer(&suggestion, option_long_name(option));
	if (letter)
		log_error("there is no option -%c; %s", letter,
			  tcpdump_remedy(letter) ?: "see --help");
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
	if (option == option_specs || option->letter == 'f')
		mark = log_push("%s", option_long_name(option));
	else
		mark = log_push("--%s", option->name);
	err = option_set(option, &config->top, text, config->directory);
	log_pop(mark);
	return err;
}

/* Returns true for a URL or a file, and false for an interface. */
static bool is_source(const char *text)
{
	return strchr(text, '/') || !strncmp(text, "file:", strlen("file:")) ||
	       !strcmp(text, "-") || (!if_nametoindex(text) && !access(text, F_OK));
}

static int read_operand(struct pass *pass, const char *text)
{
	struct config *config = pass->config;

	if (config->has_expression) {
		char *longer = string_format("%s %s", pass->expression ?: "", text);

		free(pass->expression);
		pass->expression = longer;
		return 0;
	}
	if (pass->command & (COMMAND_REPLAY | COMMAND_COLLECT | COMMAND_TRACE) ||
	    (pass->command == COMMAND_TOP && is_source(text)))
		return set_from_argument(config, option_named("read"), text, &pass->seen);
	if (!(option_specs->commands & pass->command))
		return invalid(
			"'%.64s' is not expected: this command takes options only; name an instance with --name",
			text);
	return set_from_argument(config, option_specs, text, &pass->seen);
}

static int read_expression(struct pass *pass)
{
	const struct option_spec *filter = option_named("filter");

	if (option_is_given(filter, &pass->seen))
		return invalid(
			"there is both --filter and an expression after the options; join them with 'and'");
	return set_from_argument(pass->config, filter, pass->expression + 1, &pass->seen);
}

/* `word` is the last argument that getopt_long() has read. */
static int read_option(struct pass *pass, int code, const char *word)
{
	const struct option_spec *option = option_of_code(code);
	const char *text = optarg ?: "true";

	if (!option->name)
		return 0; /* It is one of TCPDUMP_IGNORED_LETTERS. */
	if (!(option->commands & pass->command))
		return invalid("--%s does not apply to this command; %s", option_long_name(option),
			       option->letter == 'r'   ? "'psamp replay' reads captures"
			       : option->letter == 'i' ? "'psamp run' samples interfaces"
						       : "see --help");
	if (option->letter == 'i' || option->letter == 'r')
		pass->config->has_expression = true;
	if (code == 'e' && tcpdump_check_export(text, text != word, pass->config->has_expression))
		return -EINVAL;
	if (pass->is_first != option->command_line_only)
		return 0;
	if (option->letter == 'i')
		text = option_interface_pattern(text);
	if (option->letter == 'd' && !strcasecmp(text, "inout"))
		text = "both";
	return set_from_argument(pass->config, option, text, &pass->seen);
}

int arguments_read(struct config *config, const struct invocation *invocation, bool first_pass)
{
	struct pass pass = { .config = config,
			     .command = invocation->command,
			     .is_first = first_pass };
	int count = (int)invocation->arguments.count + 1, code, err = 0;
	char **words = memory_zeroed((count + 1) * sizeof(*words));
	struct getopt_tables tables;

	words[0] = "psamp";
	for (int i = 1; i < count; i++)
		words[i] = invocation->arguments.items[i - 1];
	build_getopt_tables(&tables, &invocation->arguments);
	optind = 0;
	while (!err && (code = getopt_long(count, words, tables.letters, tables.longs, NULL)) > 0) {
		if (code == '?')
			err = unknown_option(words[optind - 1], optopt);
		else if (code == ':' && optopt == 'e')
			err = tcpdump_check_export(NULL, false, false);
		else if (code == ':')
			err = invalid("--%s needs a value; see --help",
				      option_long_name(option_of_code(optopt)));
		else if (code != CODE_OPERAND)
			err = read_option(&pass, code, words[optind - 1]);
		else if (!first_pass)
			err = read_operand(&pass, optarg);
	}
	while (!err && !first_pass && optind < count)
		err = read_operand(&pass, words[optind++]);
	/* As in tcpdump, an empty expression is the same as none. */
	if (!err && pass.expression && pass.expression[strspn(pass.expression, " ")])
		err = read_expression(&pass);
	free(pass.expression);
	free(words);
	return err;
}

void config_print_help(enum command command, FILE *file)
{
	for (const struct option_spec *option = option_specs; option->name; option++) {
		char synopsis[48] = "";

		if (!(option->commands & command))
			continue;
		if (option->letter)
			text_append(synopsis, sizeof(synopsis), "-%c, ", option->letter);
		text_append(synopsis, sizeof(synopsis), "%s--%s %s", option->letter ? "" : "    ",
			    option_long_name(option), option->value_name ?: "");
		fprintf(file, "  %-29s %s", synopsis, option->help);
		if (option->fallback && !(command == COMMAND_TOP && option->letter == 's'))
			fprintf(file, " [%s]", option->fallback);
		fputc('\n', file);
	}
}
