/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Warns of configurations that are valid but probably do not do what the user means, such as a hash
 * that senders can predict.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "config/config.h"

/* Logs the warnings about the sequences, and those about options that have no effect. */
void config_warn(const struct config *config, enum command command);
