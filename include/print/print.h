/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Records on stdout, for people, scripts and Wireshark. It works the same whoever exported them. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "config/config.h"
#include "decode/interpretations.h"
#include "print/pcap.h"

struct printer {
	enum print_format format;
	bool with_origin;
	struct interpretations interpretations;
	struct pcap_printer pcap;
};

/* Logs and fails if a capture would go to a terminal. */
int printer_init(struct printer *printer, enum print_format format, bool with_origin);
void printer_print(struct printer *printer, const struct origin *origin,
		   const struct record *record);
void printer_close(struct printer *printer);

/* Prints a command's result as JSON, or has `print_as_text` print it. It takes the reference. */
void print_result(json_t *result, enum print_format format,
		  void (*print_as_text)(const json_t *result));
