// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "print/print.h"

#include <unistd.h>

#include "base/log.h"
#include "base/progress.h"
#include "print/json.h"
#include "print/text.h"

int printer_init(struct printer *printer, enum print_format format, bool with_origin)
{
	static char buffer[1 << 16];
	static bool buffered;

	*printer = (struct printer){ .format = format, .with_origin = with_origin };
	interpretations_init(&printer->interpretations);
	if (format == PRINT_PCAP && isatty(STDOUT_FILENO))
		return invalid(
			"a capture is not for a terminal; redirect it, or pipe it to 'wireshark -k -i -'");
	if (!buffered)
		setvbuf(stdout, buffer, _IOFBF, sizeof(buffer));
	buffered = true;
	return 0;
}

void printer_print(struct printer *printer, const struct origin *origin,
		   const struct record *record)
{
	progress_erase_for_stdout();
	if (printer->format == PRINT_JSON)
		print_json(&printer->interpretations, printer->with_origin ? origin : NULL, record);
	else if (record_is_report(record) && printer->format == PRINT_PCAP)
		print_pcap(&printer->pcap, record);
	else if (record_is_report(record))
		print_text(&printer->interpretations, printer->with_origin, origin, record,
			   printer->tunnel);
	else if (printer->format == PRINT_TEXT)
		interpretations_read(&printer->interpretations, origin, record);
}

void printer_close(struct printer *printer)
{
	if (printer->format == PRINT_PCAP && !isatty(STDOUT_FILENO))
		print_pcap_end(&printer->pcap);
	interpretations_free(&printer->interpretations);
}

void print_result(json_t *result, enum print_format format,
		  void (*print_as_text)(const json_t *result))
{
	if (format == PRINT_JSON) {
		json_dumpf(memory_checked(result), stdout,
			   JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
		putchar('\n');
	} else {
		print_as_text(result);
	}
	json_decref(result);
}
