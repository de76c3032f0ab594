// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The decoder, and all that reads its records. The input's length chooses the kind of session. */
#include <assert.h>

#include "analysis/summary.h"
#include "analysis/summary_text.h"
#include "analysis/trace_result.h"
#include "base/value.h"
#include "collect/pcap_source.h"
#include "collect/session.h"
#include "fuzz.h"
#include "print/print.h"

struct takers {
	struct printer printers[PRINT_PCAP + 1];
	struct summary summary;
	struct trace trace;
};

static void take(void *context, const struct origin *origin, const struct record *record)
{
	struct takers *takers = context;

	for (size_t i = 0; i < ARRAY_SIZE(takers->printers); i++)
		printer_print(&takers->printers[i], origin, record);
	summary_take(&takers->summary, origin, record);
	trace_take(&takers->trace, origin, record);
}

static void read_as_stream(struct collector *collector, const uint8_t *data, size_t size)
{
	struct hashmap sessions = HASHMAP_OF(struct flow);
	struct session *session = session_add(collector, &sessions, &(struct flow){},
					      sizeof(*session), "fuzz", size / 4 % 3);

	for (size_t at = 0; at < size; at += 97) {
		session_note_activity(session, at * MILLISECOND);
		framer_push(&session->framer, &session->reader, data + at,
			    size - at < 97 ? size - at : 97, 0);
	}
	session_end(collector, session);
	hashmap_free(&sessions);
}

/* Each frame follows two bytes of length. */
static void read_as_frames(struct collector *collector, const uint8_t *data, size_t size)
{
	struct pcap_source pcap_source = PCAP_SOURCE_OF(collector);

	for (size_t at = 2, length;
	     at <= size && (length = data[at - 2] << 8 | data[at - 1]) <= size - at;
	     at += length + 2)
		pcap_source_take(&pcap_source, &(struct frame){ .data = data + at,
								.captured = length,
								.length = length,
								.time_ns = at * MILLISECOND,
								.has_ethernet = true });
	pcap_source_close(&pcap_source);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct config config = { .template_lifetime = SECOND,
				       .max_sessions = 4,
				       .max_state = 20000 };
	struct collector collector;
	struct takers takers;
	json_t *result;

	for (size_t i = 0; i < ARRAY_SIZE(takers.printers); i++)
		printer_init(&takers.printers[i], i, true);
	summary_init(&takers.summary);
	trace_init(&takers.trace, SECOND, false);
	collector_init(&collector, &config);
	collector.shared.take = take;
	collector.shared.context = &takers;

	read_as_stream(&collector, data, size);
	read_as_frames(&collector, data, size);
	assert(collector.shared.bytes_left == config.max_state);

	summary_print(result = memory_checked(summary_result(&takers.summary)));
	json_decref(result);
	trace_print(result = memory_checked(trace_result(&takers.trace)));
	json_decref(result);
	for (size_t i = 0; i < ARRAY_SIZE(takers.printers); i++)
		printer_close(&takers.printers[i]);
	summary_free(&takers.summary);
	trace_free(&takers.trace);
	collector_close(&collector);
	return 0;
}
