/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * libpcap refuses a pcapng file whose interfaces differ in link type or snapshot length, as those
 * of `dumpcap -i a -i b` and mergecap do. This stands between the file and libpcap: it makes the
 * interfaces look alike, and knows the true link type of the packet that was read last.
 */
#pragma once

#include <stdio.h>

struct pcapng;

/* Takes the file over, and returns the one to read. *pcapng is NULL for any other format. */
FILE *pcapng_unify(FILE *file, struct pcapng **pcapng);
/* As the file numbers it, or -1. */
int pcapng_link_type(const struct pcapng *pcapng);
