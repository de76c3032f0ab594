/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Shows on stderr how much of its input a command has read, if stderr is a terminal and reading
 * takes a while. The line is erased before anything else is written to the terminal.
 */
#pragma once

#include <stdint.h>

/* Begins to show progress. `total` is the size of all input in bytes, or 0 if that is unknown. */
void progress_start(uint64_t total);

/*
 * Notes that more bytes have been read. It may flush stdout, which has to be at the end of a line.
 */
void progress_add(uint64_t bytes);

/* Erases the line until the next update. */
void progress_erase(void);

/* Does the same, but only if stdout is a terminal too. Call it before printing. */
void progress_erase_for_stdout(void);

void progress_stop(void);
