/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* Logs what is allowed but probably not meant. */
void config_warn(const struct config *config, enum command command);
