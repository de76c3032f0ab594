/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Communicates with a service manager such as systemd, without linking libsystemd. */
#pragma once

#include <stdbool.h>

/* Returns true if what is written to the descriptor goes to systemd's journal. */
bool service_is_journal(int fd);
/* Sends a state such as "READY=1" to $NOTIFY_SOCKET, if that is set. See sd_notify(3). */
void service_notify(const char *state);
/*
 * Asks the service manager to allow 30 more seconds for starting or stopping. It sends at most one
 * request a second, so it may be called in a loop.
 */
void service_ask_for_time(void);
