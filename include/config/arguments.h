/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* The two sources. The command line is read twice: first only for --config and --help. */
int arguments_read(struct config *config, const struct invocation *invocation, bool first_pass);

void config_print_help(enum command command, FILE *file);
