/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Notices when the path of the configuration file leads to another file, as it does when Kubernetes
 * updates a ConfigMap. It ignores a file that is edited in place, which may be only half written.
 */
#pragma once

#include "config/config.h"

/* A zeroed watch watches nothing. The watch owns both strings. */
struct config_watch {
	char *path, *target;
	uint64_t next_check;
};

/* Remembers where the configuration's path leads, if it has one. */
void config_watch_open(struct config_watch *watch, const struct config *config);
/* Returns true once for each change. It resolves the path at most twice a second. */
bool config_watch_has_changed(struct config_watch *watch, uint64_t now);
void config_watch_close(struct config_watch *watch);
