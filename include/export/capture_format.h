/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * pcap and pcapng as export formats, for --write. An entry is one packet with what a file says
 * about it, and each Transport Session is one file. The files are in host byte order.
 */
#pragma once

#include "export/format.h"

extern const struct format_ops pcap_format, pcapng_format;
