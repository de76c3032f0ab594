/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The subcommands. Each gets its checked configuration, and returns 0 or a negative errno. */
#pragma once

#include "config/config.h"

struct subcommand {
	const char *name;
	enum command command;
	int (*run)(struct config *config, const struct invocation *invocation);
	const char *operands, *summary, *example;
};
