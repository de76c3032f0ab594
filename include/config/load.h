/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* On failure too, the configuration has to be freed. */
int config_load(struct config *config, const struct invocation *invocation);
/* Reads what config_text() wrote. */
int config_from_text(struct config *config, const char *text);
void config_free(struct config *config);
/* Copies the options of a scope that were set in `from`. */
void config_override(struct config *config, const struct config *from, enum scope scope);
