/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Lets another command sample live traffic as `psamp run` does. */
#pragma once

#include "config/config.h"
#include "ipfix/sink.h"

/* The sink, which may be NULL, gets the records in the place of stdout. */
int run_into(struct config *config, const struct invocation *invocation, const struct sink *sink);
