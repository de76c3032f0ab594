/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The subcommands. Each gets its checked configuration, and returns 0 or a negative errno. */
#pragma once

#include "config/config.h"

typedef int command_fn(struct config *config, const struct invocation *invocation);

command_fn command_run, command_attach, command_export, command_detach, command_status,
	command_replay, command_collect, command_trace, command_check;
