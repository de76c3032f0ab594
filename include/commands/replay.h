/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Lets another command select from captures as `psamp replay` does. */
#pragma once

#include "config/config.h"
#include "ipfix/sink.h"

/* The sink, which may be NULL, gets the records in the place of stdout. */
int replay_into(struct config *config, const struct sink *sink);
