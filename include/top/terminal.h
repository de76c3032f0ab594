/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Hands the terminal to ncurses, and gives it back as it was however the process ends, short of
 * SIGKILL. Meanwhile the log's messages are held back, as they would disturb the screen.
 */
#pragma once

#include <stdbool.h>

/* Returns true if stdout is a terminal that ncurses can draw on. */
bool terminal_is_usable(void);
/* Returns the descriptor that keys come from, which need not be a terminal. */
int terminal_open(void);
/* Restores the terminal if it is open, and then prints the messages that were held back. */
void terminal_close(void);
/* Returns the last message that is held back, or an empty text. */
const char *terminal_last_message(void);
