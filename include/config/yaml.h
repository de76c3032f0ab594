/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* The options of these scopes as YAML, with every default filled in. The caller frees it. */
char *config_text(const struct config *config, unsigned int scopes);
/* The same for what an instance stores, but without a direction that is only the default. */
char *config_settings_text(const struct config *config);

int yaml_read(struct config *config, const char *source_name, const char *text);
