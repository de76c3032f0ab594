// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/run_name.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "base/directory.h"
#include "config/option.h"

#define PREFIX "run-"

static bool is_run_name(const char *name)
{
	return !strncmp(name, PREFIX, strlen(PREFIX)) &&
	       value_is_number(name + strlen(PREFIX), &(uint64_t){ 0 });
}

static void remove_abandoned(const struct config *config)
{
	struct strings names = {};

	directory_list(AT_FDCWD, config->pin_dir, &names);
	for_each(name, &names) {
		struct instance instance = INSTANCE_CLOSED;

		if (is_run_name(*name) &&
		    !instance_open(&instance,
				   &(struct config){ .pin_dir = config->pin_dir, .name = *name },
				   PINS_EXISTING) &&
		    instance_is_local(&instance) && instance_is_abandoned(&instance))
			instance_clear(&instance);
		instance_close(&instance);
	}
	strings_free(&names);
}

/* Returns 1, and leaves the instance closed, if it is in use. */
static int try_name(struct instance *instance, const struct config *config)
{
	int err = instance_open(instance, config, PINS_CREATE);
	bool exporting = instance->exporting;

	if (err || !instance->version || instance_is_abandoned(instance))
		return err;
	instance_close(instance);
	*instance = INSTANCE_CLOSED;
	instance->exporting = exporting;
	return 1;
}

int run_name_open(struct instance *instance, struct config *config)
{
	int status;

	if (!config_only_shows_packets(config))
		return instance_open(instance, config, PINS_CREATE);
	remove_abandoned(config);
	/* Scripts expect `psamp run eth0` to have the default name if that is free. */
	status = config->has_expression || config->export.count ? 1 : try_name(instance, config);
	for (unsigned int number = 1; status > 0; number++) {
		free(config->name);
		config->name = string_format(PREFIX "%u", number);
		status = try_name(instance, config);
	}
	return status;
}

void run_name_find(struct config *config)
{
	struct strings names = {};

	directory_list(AT_FDCWD, config->pin_dir, &names);
	if (!config_is_given(config, "name") && names.count == 1 && is_run_name(*names.items))
		string_set(&config->name, *names.items);
	strings_free(&names);
}
