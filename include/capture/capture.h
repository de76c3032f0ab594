/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Frames from a pcap or pcapng file, plain or gzipped, through libpcap. */
#pragma once

#include "base/input.h"
#include "selection/userspace.h"

struct capture {
	const char *name;
	struct pcap *pcap;
	struct pcapng *pcapng;
	uint64_t frames, skipped;
	int skipped_type;
};

/* The path and `idle` are input_open()'s. On failure too, the capture has to be closed. */
int capture_open(struct capture *capture, const char *path, idle_fn *idle, void *context);
/* The same for an input that is open. It takes that over. */
int capture_open_input(struct capture *capture, const char *name, FILE *file);
/* 1 for a frame, which is valid until the next call; 0 at the end; or a negative errno. */
int capture_next(struct capture *capture, struct frame *frame);
void capture_close(struct capture *capture);
