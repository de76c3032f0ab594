/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads and writes a configuration as YAML, through libyaml. The keys are the long options, and
 * `observe`, which holds a list of groups. An instance stores its settings as such a text, so
 * whatever is written here must read back as the same values.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* Returns the options of these SCOPE_ bits as YAML, defaults included. The caller frees it. */
char *config_text(const struct config *config, unsigned int scopes);
/*
 * Returns the options that an instance stores, as YAML that the caller frees. It leaves out a
 * direction that the user did not choose, so that has_direction is still false when the text is
 * read back.
 */
char *config_settings_text(const struct config *config);

/* Sets the options that the text has, and no defaults. Errors name `source_name` and the line. */
int yaml_read(struct config *config, const char *source_name, const char *text);
