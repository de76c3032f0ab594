/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "transport/transport.h"

struct transport *file_new(const struct url *url, const char *directory);
int file_check(const struct url *url, const char *directory,
	       const struct transport_settings *settings, bool is_new);
int file_prepare(struct transport *transport);
