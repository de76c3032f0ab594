/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Builds a configuration from the YAML file, the command line and the defaults, and frees it. The
 * caller has to free a configuration even if loading it has failed.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/*
 * Reads the file and the command line, fills in the defaults, and checks the result for the
 * command. With --help it returns early, and nothing else in the configuration may be used.
 */
int config_load(struct config *config, const struct invocation *invocation);
/*
 * Reads the YAML that config_text() or config_settings_text() wrote, and fills in the defaults. It
 * checks each value, but does not call config_check().
 */
int config_from_text(struct config *config, const char *text);
/* Frees all that the configuration owns, and zeroes it. */
void config_free(struct config *config);
/* Copies into `config` those options of one scope that the user set in `from`. */
void config_override(struct config *config, const struct config *from, enum scope scope);
