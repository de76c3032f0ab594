/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * IPFIX as an export format. A reporter makes the records, and an entry is one or more of those
 * with their templates' addresses. Common Properties are applied when an entry is packed, because
 * their ids belong to one Transport Session.
 */
#pragma once

#include "export/format.h"

extern const struct format_ops ipfix_format;
