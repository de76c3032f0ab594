/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Records on stdout, for people, scripts and Wireshark. It works the same whoever exported them. */
#pragma once

#include <stdio.h>

#include "decode/interpretations.h"

#define TIME_TEXT_SIZE 48

enum print_format { PRINT_TEXT, PRINT_JSON, PRINT_PCAP };

struct printer {
	enum print_format format;
	bool with_origin;
	struct interpretations interpretations;
	struct pcap_dumper *dumper;
	int link_type;
	uint64_t unprintable; /* reports that a capture has no place for */
};

/* Logs and fails if a capture would go to a terminal. */
int printer_init(struct printer *printer, enum print_format format, bool with_origin);
void printer_print(struct printer *printer, const struct origin *origin,
		   const struct record *record);
void printer_close(struct printer *printer);

/* For printer_print(). The origin may be NULL for JSON. */
void print_text(const struct printer *printer, const struct origin *origin,
		const struct record *report);
void print_json(const struct origin *origin, const struct record *record);
void print_pcap(struct printer *printer, const struct record *report);
void print_pcap_end(struct printer *printer);

/* ISO 8601 in UTC, with so many digits of the second's fraction. Returns the end of the text. */
char *print_time(uint64_t unix_ns, int digits, char text[TIME_TEXT_SIZE]);
