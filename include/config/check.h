/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The checks that involve several options, or an option and the command. option_set() has already
 * checked each value by itself. Each function logs the first problem that it finds and returns a
 * negative errno, and none changes the configuration.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/*
 * Checks that the reports can have each field that --common names in `config`. The options in
 * `metering` decide which fields the reports have; for an exporter they are the instance's.
 */
int config_check_common(const struct config *config, const struct config *metering);
/* Checks that the hooks and the AS table can supply what the matches and the fields ask for. */
int config_check_needs(const struct config *config);

/*
 * Checks that the configuration is complete and consistent for the command. For `export` it leaves
 * out the two checks above, because they depend on the instance's settings.
 */
int config_check(const struct config *config, enum command command);

/* Checks that an exporter can run in the background: it has an export, and none goes to stdout. */
int config_check_background(const struct config *config);
