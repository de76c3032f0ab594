/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * IPFIX as an export format. A reporter makes the records, and an entry holds one or more records,
 * each with a pointer to its template. Common Properties are applied only when an entry is packed
 * into a message, because their ids are valid in one Transport Session.
 */
#pragma once

#include "export/format.h"

extern const struct format_ops ipfix_format;
