// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp export runs an exporter in the foreground, for an instance that `psamp attach` made. */
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "commands/subcommand.h"
#include "config/load.h"
#include "config/warnings.h"
#include "config/yaml.h"
#include "daemon/daemon.h"
#include "instance/apply.h"
#include "instance/exporter_lock.h"
#include "loader/privileges.h"

static int check_vacant(struct instance *instance, const struct config *config)
{
	struct exporter_lock lock;

	if (exporter_lock_find(&instance->pins, &lock))
		return fail(
			-EBUSY,
			"the instance '%s' has an exporter already (process %d); stop that one first",
			config->name, lock.pid);
	if (instance->manifest.belongs_to_run)
		return fail(-ENOENT,
			    "the instance '%s' is what a killed 'psamp run' left; attach anew",
			    config->name);
	return 0;
}

/*
 * Opens the outputs. The BPF programs implement report options such as --snaplen, so this also
 * changes the instance if those options differ from its settings.
 */
static int prepare(struct daemon *daemon, const struct config *config)
{
	struct instance *instance = &daemon->instance;
	struct config metering;
	int err = config_from_text(&metering, instance->manifest.settings);
	char *text;

	config_override(&metering, config, SCOPE_REPORT);
	metering.keeps_as_table = metering.unattended = true;
	text = config_settings_text(&metering);
	if (!err)
		err = daemon_prepare(daemon, config, &metering);
	if (!err && config_group(&metering, 0) && strcmp(text, instance->manifest.settings) != 0)
		err = instance_is_local(instance)
			      ? instance_apply(instance, &metering, &instance->manifest.invocation)
			      : fail(-EXDEV,
				     "the instance is in another network namespace, so its reports cannot be changed from here; attach again there");
	free(text);
	config_free(&metering);
	return err ?: instance_set_exporter_options(instance, config);
}

static int start(struct daemon *daemon, const struct config *config)
{
	struct instance *instance = &daemon->instance;
	int err = privileges_check() ?: instance_open(instance, config, PINS_EXISTING);

	if (err)
		return err == -ENOENT ? instance_not_found(config) : err;
	err = check_vacant(instance, config) ?: prepare(daemon, config);
	if (!err)
		config_warn(config, COMMAND_EXPORT);
	/* Interfaces may have been added or removed while no exporter was running. */
	if (!err && instance_is_local(instance))
		err = instance_follow(instance);
	return err ?: daemon_start(daemon, config, EXPORTER_IN_FOREGROUND);
}

static int command_export(struct config *config, const struct invocation *invocation)
{
	struct daemon daemon;
	int err;

	daemon_init(&daemon, invocation);
	err = start(&daemon, config) ?: daemon_run(&daemon);
	return daemon_close(&daemon) ?: err;
}

const struct subcommand subcommand_export = {
	.name = "export",
	.command = COMMAND_EXPORT,
	.run = command_export,
	.operands = "",
	.summary = "export from an attached instance, in the foreground",
	.example = "sudo psamp export -e file:samples.ipfix",
};
