/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* The part of config_warn() that is about options. */
void config_warn_of_unused(const struct config *config, enum command command);
