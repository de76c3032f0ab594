/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Prints records on stdout as text, JSON or pcap. It works from the IPFIX records alone, so the
 * output is the same whether they come from this process or from any other exporter.
 */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "config/config.h"
#include "decode/interpretations.h"
#include "print/pcap.h"
#include "selection/frame.h"

struct printer {
	enum print_format format;
	bool with_origin;
	struct interpretations interpretations;
	struct pcap_printer pcap;
	/*
	 * For its own reports, psamp sets this to the packet's tunnel, which a record may not show.
	 */
	const struct tunnel_fields *tunnel;
};

/*
 * Sets up the printer, and makes stdout fully buffered. With `with_origin`, text and JSON name the
 * exporter of each record. Fails if the format is pcap and stdout is a terminal.
 */
int printer_init(struct printer *printer, enum print_format format, bool with_origin);
/*
 * Prints one record. Only JSON shows options records; the text format reads the names of interfaces
 * from them. `origin` may be NULL unless the format is text.
 */
void printer_print(struct printer *printer, const struct origin *origin,
		   const struct record *record);
/* Completes the output and frees the printer's tables. It does not flush or close stdout. */
void printer_close(struct printer *printer);

/*
 * Prints a command's result as JSON if that is the format, and otherwise calls `print_as_text`. It
 * releases the caller's reference to `result`.
 */
void print_result(json_t *result, enum print_format format,
		  void (*print_as_text)(const json_t *result));
