/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* Are the fields of --common in the reports that the metering settings make? */
int config_check_common(const struct config *config, const struct config *metering);
/* Can those be had, with its hooks and its AS table? */
int config_check_needs(const struct config *config);

int config_check(const struct config *config, enum command command);

int config_check_background(const struct config *config);
