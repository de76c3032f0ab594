/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Reads frames from a pcap or pcapng file through libpcap. The file may be compressed.
 * src/capture/link.c lists the link types. In a pcapng file, packets of other link types are
 * skipped, with a warning at the end.
 */
#pragma once

#include "base/input.h"
#include "selection/frame.h"

struct capture {
	const char *name;
	struct pcap *pcap;
	struct pcapng *pcapng;
	uint64_t frames, skipped;
	int skipped_type;
};

/*
 * Opens a capture file. `path`, `idle` and `context` are as for input_open(), and the path must
 * outlive the capture. The caller has to call capture_close() even if this fails.
 */
int capture_open(struct capture *capture, const char *path, idle_fn *idle, void *context);
/* Works like capture_open(), but takes ownership of an open stream. `name` is for messages. */
int capture_open_input(struct capture *capture, const char *name, FILE *file);
/*
 * Reads the next frame, whose data is valid until the next call. Returns 1 if there was a frame, 0
 * at the end of the file, or a negative errno.
 */
int capture_next(struct capture *capture, struct frame *frame);
void capture_close(struct capture *capture);
