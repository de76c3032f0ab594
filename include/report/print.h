/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Records for people and scripts. These work from a record alone, whoever exported it. */
#pragma once

#include <net/if.h>
#include <stdio.h>

#include "ipfix/record.h"

#define KNOWN_INTERFACES 8192
#define TIME_TEXT_SIZE 48

/* What earlier options records said. An interface is at its index modulo the size. */
struct print_memory {
	struct {
		uint32_t ifindex;
		char name[IF_NAMESIZE * 4];
	} interfaces[KNOWN_INTERFACES];
};

/* One line for a Packet Report, none for an options record. */
void print_text(FILE *file, const struct record *record, struct print_memory *memory);
/* One object on one line. */
void print_json(FILE *file, const struct record *record);

/* ISO 8601 in UTC, with so many digits of the second's fraction. */
const char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE]);
