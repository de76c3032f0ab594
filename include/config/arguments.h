/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads the command line into a configuration, and prints the options for --help. The table in
 * config/option.h drives both.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/*
 * Reads the invocation's arguments. The command line is read twice, because it names the YAML file
 * and also overrides it. The first pass sets only the options that a file cannot have, such as
 * --config and --help. The second pass sets all the others, and the operands.
 */
int arguments_read(struct config *config, const struct invocation *invocation, bool first_pass);

/* Prints a line for each option that the command takes, with its default. */
void config_print_help(enum command command, FILE *file);
