/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Describes a subcommand. Each file in src/commands/ defines one. Its `run` function gets a
 * configuration that has been loaded and checked, and returns 0 or a negative errno.
 */
#pragma once

#include "config/config.h"

struct subcommand {
	const char *name;
	enum command command;
	int (*run)(struct config *config, const struct invocation *invocation);
	const char *operands, *summary, *example;
};
