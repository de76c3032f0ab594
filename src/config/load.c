// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/load.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/service.h"
#include "config/arguments.h"
#include "config/check.h"
#include "config/option.h"
#include "config/shorthand.h"
#include "config/yaml.h"

#define MAX_CONFIG_BYTES (1 << 20)

static void group_free(struct group *group)
{
	strings_free(&group->interfaces);
	strings_free(&group->select);
	free(group->filter);
}

static void clear_groups(struct config *config)
{
	for_each(group, &config->observe)
		group_free(group);
	config->observe.count = 0;
}

/*
 * Sets the direction of a group for which the user chose none. For the drop hook that is `in`,
 * because there the one ingress Observation Point sees all the drops of an interface.
 */
static void set_default_direction(struct group *group, const struct group *top)
{
	const struct option_spec *hook = option_named("hook"),
				 *direction = option_named("direction");

	group->has_direction = option_is_given(direction, group) || option_is_given(direction, top);
	if (!group->has_direction)
		option_set(direction, group,
			   (option_is_given(hook, group) ? group : top)->hook == HOOK_DROP
				   ? "in"
				   : direction->fallback,
			   NULL);
}

static void fill_defaults(struct config *config)
{
	uint64_t given = config->top.given, ring_size = sysconf(_SC_PAGESIZE);

	/* A group lacks interfaces only if those on the command line have replaced them. */
	if (config->observe.count && !config->observe.items->interfaces.count)
		clear_groups(config);
	for_each(group, &config->observe)
		set_default_direction(group, &config->top);
	set_default_direction(&config->top, &config->top);
	for (const struct option_spec *option = option_specs; option->name; option++) {
		if (option->fallback && !option_is_given(option, &config->top))
			option_set(option, &config->top, option->fallback, NULL);
		for_each(group, &config->observe)
			if (option->in_group && !option_is_given(option, group))
				option_copy(option, group, &config->top);
	}
	/* option_set() has marked the defaults as given, but the user did not give them. */
	config->top.given = given;
	config->has_seed = config_is_given(config, "seed");
	config->has_name = config_is_given(config, "name");

	while (ring_size < config->ring_size)
		ring_size *= 2;
	config->ring_size = ring_size;
}

/* The variables replace only defaults, so the options do not count as given. */
static int read_environment(struct config *config, enum command command)
{
	uint64_t given = config->top.given;
	int err = 0;

	for (const struct option_spec *option = option_specs; !err && option->name; option++) {
		const char *value = option->variable ? getenv(option->variable) : NULL;
		size_t mark;

		if (!value || !*value || !(option->commands & command) ||
		    option_is_given(option, &config->top))
			continue;
		mark = log_push("%s", option->variable);
		err = option_set(option, &config->top, value, config->directory);
		log_pop(mark);
	}
	config->top.given = given;
	return err;
}

static int read_file(struct config *config)
{
	char *path = file_path_from(config->directory, config->path), *text = NULL;
	int err = file_read_text(path, MAX_CONFIG_BYTES, &text);

	if (!err)
		err = yaml_read(config, config->path, text);
	free(text);
	free(path);
	return err;
}

/*
 * Returns true if psamp seems to run as a service. Either stderr is the journal, or, for `run` and
 * `export`, there is a configuration file and no terminal. `attach` counts only if it starts an
 * exporter.
 */
static bool is_unattended(const struct config *config, enum command command)
{
	if (command == COMMAND_ATTACH)
		return config->export.count && service_is_journal(STDERR_FILENO);
	return command & (COMMAND_RUN | COMMAND_EXPORT) &&
	       (service_is_journal(STDERR_FILENO) ||
		(config->path && !isatty(STDERR_FILENO) && !isatty(STDIN_FILENO)));
}

/*
 * `psamp top` may be given the file of a standing sampler. It takes the selection from it, but not
 * the exports or the name.
 */
static int adapt_to_top(struct config *config)
{
	const struct option_spec *select = option_named("select");

	for (const struct option_spec *option = option_specs; option->name; option++)
		if (!(option->commands & COMMAND_TOP))
			option_clear(option, &config->top);
	config->has_expression = true;
	config->has_default_select = !option_is_given(select, &config->top) && !config->top.filter;
	if (option_is_given(select, &config->top))
		return 0;
	return option_set(select, &config->top, config->files.count ? "all" : TOP_LIVE_SELECT,
			  NULL);
}

int config_load(struct config *config, const struct invocation *invocation)
{
	int err;

	*config = (struct config){};
	string_set(&config->directory, invocation->directory);
	err = arguments_read(config, invocation, true);
	if (err || config->help)
		return err;
	if (config->path)
		err = read_file(config);
	err = err ?: arguments_read(config, invocation, false);
	if (!err && invocation->command == COMMAND_TOP)
		err = adapt_to_top(config);
	err = err ?: shorthand_expand_filters(config) ?: shorthand_expand_write(config);
	if (err)
		return err;
	fill_defaults(config);
	if (invocation->command == COMMAND_TOP)
		config->section = SECTION_NONE;
	config->unattended = is_unattended(config, invocation->command);
	return read_environment(config, invocation->command)
		       ?: config_check(config, invocation->command);
}

int config_from_text(struct config *config, const char *text)
{
	int err;

	*config = (struct config){};
	err = yaml_read(config, "the instance's settings", text);
	if (!err)
		fill_defaults(config);
	return err;
}

void config_free(struct config *config)
{
	for (const struct option_spec *option = option_specs; option->name; option++)
		option_clear(option, &config->top);
	clear_groups(config);
	free(config->observe.items);

	free(config->directory);
	*config = (struct config){};
}

void config_override(struct config *config, const struct config *from, enum scope scope)
{
	for (const struct option_spec *option = option_specs; option->name; option++)
		if (option->scope == scope && option_is_given(option, &from->top))
			option_copy(option, &config->top, &from->top);
}
