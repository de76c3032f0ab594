/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What psamp needs to know of a service manager such as systemd, and what it tells it. */
#pragma once

#include <stdbool.h>

/* Returns true if what is written to the descriptor goes to systemd's journal. */
bool service_is_journal(int fd);
/* Sends a state such as "READY=1", if there is a manager that listens. See sd_notify(3). */
void service_notify(const char *state);
/* Asks the manager to wait longer for a start or a stop. It may be called as often as one likes. */
void service_ask_for_time(void);
