// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A capture file, which may be compressed, and the link headers of its frames. */
#include <assert.h>

#include "capture/capture.h"
#include "capture/link.h"
#include "fuzz.h"
#include "selection/link_filter.h"

#define MAX_FRAMES 1000

/* libpcap's buffer is longer than a frame, so only a copy lets ASan see a read past its end. */
static void strip_copy(const struct frame *read)
{
	size_t captured = read->link.captured;
	uint8_t *copy = memory_checked(malloc(captured ?: 1));
	struct frame frame = { .data = copy, .captured = captured, .length = read->link.length };

	memcpy(copy, read->data - read->link.header_length, captured);
	link_strip_header(read->link.type, read->link.is_swapped, &frame);
	assert(frame.data + frame.captured <= copy + captured && frame.length == read->length);
	link_filter_run("udp or greater 100", &frame);
	free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct capture capture;
	struct frame frame;
	int err = capture_open(&capture, fuzz_file(data, size), NULL, NULL);

	while (!err && capture.frames < MAX_FRAMES && capture_next(&capture, &frame) > 0) {
		assert(frame.captured <= frame.length);
		if (frame.link.is_present)
			strip_copy(&frame);
	}
	capture_close(&capture);
	return 0;
}
