/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The table of options, which drives the command line, the YAML keys, --help and the output of
 * `psamp check`. The functions read and write an option's member in a configuration.
 *
 * They all take a struct group. That has to be &config->top unless the option is `in_group`,
 * because the members of the other options lie beyond the group, in the struct config.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

enum option_type {
	OPTION_FLAG,
	OPTION_CHOICE,
	OPTION_NUMBER,
	OPTION_DURATION,
	OPTION_SIZE,
	OPTION_TEXT,
	OPTION_LIST,
};

struct option_spec {
	const char *name;
	char letter;
	const char
		*long_name; /* its name on the command line, if that is another. It is a key too. */
	enum option_type type;
	size_t offset; /* of its member in struct config, which begins with a struct group */
	unsigned int commands; /* the COMMAND_ bits of the commands that take it */
	enum scope scope;
	const char *value_name, *help;
	const char *fallback; /* the default, as a user would write it */
	const char
		*variable; /* If the environment has this variable, that is the default instead. */
	uint64_t min, max; /* the bounds of a number; for a list, `max` limits its length */
	const char *const *choices;
	/* Checks a text, or one item of a list. It may replace *text by its standard spelling. */
	int (*check)(char **text, const char *directory);
	/* An option that is `in_group` may also be set in each group under `observe`. */
	bool in_group, command_line_only;
	/* An abbreviation of this option could be one that scripts use for an older option. */
	bool needs_full_name;
};

/*
 * The table ends with an entry whose name is NULL. Its first entry is `interfaces`, which the
 * command line also gives as operands.
 */
extern const struct option_spec option_specs[];

/* The values of --by. The array ends with NULL. */
extern const char *const grouping_names[];
#define FIRST_KUBERNETES_GROUPING 6

/* Returns the option's name on the command line. */
const char *option_long_name(const struct option_spec *option);

/* Returns the name or glob for a value of --interface, where `any` is every interface. */
const char *option_interface_pattern(const char *text);

/* Returns the option with this long name, or NULL if there is none. */
const struct option_spec *option_named(const char *name);
/*
 * Parses and stores a value, and marks the option as given. A list gains an item, and any other
 * value is replaced. Relative paths are resolved against `directory`, which may be NULL.
 */
int option_set(const struct option_spec *option, struct group *group, const char *text,
	       const char *directory);
/* Marks the option as not given, and frees its value if that is a text or a list. */
void option_clear(const struct option_spec *option, struct group *group);
/* Returns true if the option was set. In config->top, a default does not count as set. */
bool option_is_given(const struct option_spec *option, const struct group *group);
/*
 * Appends the option's values to `values`, as texts that option_set() accepts. It appends nothing
 * for an option that is not given and has no default, unless that is a flag.
 */
void option_values(const struct option_spec *option, const struct group *group,
		   struct strings *values);
/* Replaces the option's value in `to` by the one in `from`. */
void option_copy(const struct option_spec *option, struct group *to, const struct group *from);

/* Returns true if the user set the option with this name, which must exist, at the top level. */
bool config_is_given(const struct config *config, const char *name);
