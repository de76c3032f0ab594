// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/config_watch.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/value.h"

#define CHECK_PERIOD (500 * MILLISECOND)

void config_watch_open(struct config_watch *watch, const struct config *config)
{
	if (!config->path)
		return;
	watch->path = file_path_from(config->directory, config->path);
	watch->target = realpath(watch->path, NULL);
}

bool config_watch_has_changed(struct config_watch *watch, uint64_t now)
{
	char *target;
	bool changed;

	if (!watch->target || now < watch->next_check)
		return false;
	watch->next_check = now + CHECK_PERIOD;
	target = realpath(watch->path, NULL);
	changed = target && strcmp(target, watch->target) != 0;
	if (changed)
		string_set(&watch->target, target);
	free(target);
	return changed;
}

void config_watch_close(struct config_watch *watch)
{
	free(watch->path);
	free(watch->target);
}
