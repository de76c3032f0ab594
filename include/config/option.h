/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The table of options, which drives the command line, the YAML keys, the help and `check`. */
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
	enum option_type type;
	size_t offset; /* in struct config, or in struct group, which is at its start */
	unsigned int commands;
	enum scope scope;
	const char *value_name, *help;
	const char *fallback; /* the default, as a user would write it */
	uint64_t min, max; /* of a value, or of the length of a list */
	const char *const *choices;
	/* Checks a text, and may give it its standard spelling. */
	int (*check)(char **text, const char *directory);
	bool in_group, command_line_only;
};

/* Ends with an entry without a name. The first is `interfaces`, which has no --form. */
extern const struct option_spec option_specs[];

const struct option_spec *option_named(const char *name);
/* `group` is &config->top, unless the option is in_group. A list grows; the rest are replaced. */
int option_set(const struct option_spec *option, struct group *group, const char *text,
	       const char *directory);
void option_clear(const struct option_spec *option, struct group *group);
bool option_is_given(const struct option_spec *option, const struct group *group);
/* The values as option_set() takes them; none if the option is not set. */
void option_values(const struct option_spec *option, const struct group *group,
		   struct strings *values);
void option_copy(const struct option_spec *option, struct group *to, const struct group *from);

bool config_is_given(const struct config *config, const char *name);
