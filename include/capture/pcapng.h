/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * libpcap refuses a pcapng file whose interfaces differ in link type or snapshot length, as is
 * common in files from `dumpcap -i a -i b` and mergecap. This module filters the stream that
 * libpcap reads. It rewrites every Interface Description Block to say Ethernet with no snapshot
 * limit, and remembers the real link types.
 */
#pragma once

#include <stdio.h>

struct pcapng;

/*
 * Takes ownership of `file`, and returns the stream for libpcap to read. Closing that stream closes
 * the file and frees `*pcapng`. If the file is not pcapng, it is returned unchanged and `*pcapng`
 * is NULL.
 */
FILE *pcapng_unify(FILE *file, struct pcapng **pcapng);
/*
 * Returns the real link type of the packet that was read last, as a LINKTYPE_ value, or -1 if the
 * file has not described that packet's interface.
 */
int pcapng_link_type(const struct pcapng *pcapng);
