/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Warns of options that are set but have no effect, given the command and the other options. An
 * example is --rotate-size when no export is a file.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/*
 * Logs a warning for each such option, and for each export to a file whose name suggests another
 * format than IPFIX. config_warn() calls it.
 */
void config_warn_of_unused(const struct config *config, enum command command);

/* Warns of the options for interfaces, when `psamp top` reads files or listens. */
void config_warn_of_live_options(const struct config *config);
