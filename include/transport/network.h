/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "transport/transport.h"

/* For the kinds of transport: */
struct transport *network_new(void);
