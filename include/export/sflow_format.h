/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * sFlow version 5 as an export format. An entry is one sample. It gets its sequence number only
 * when it is packed into a datagram, because collectors take a gap for a loss on the network.
 */
#pragma once

#include "export/format.h"

extern const struct format_ops sflow_format;
