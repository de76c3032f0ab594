// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * psamp detach removes an instance. It detaches the hooks first, so that the exporter can export
 * every remaining sample. It then stops the exporter and removes the pins.
 */
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "commands/subcommand.h"
#include "instance/apply.h"
#include "instance/exporter_lock.h"
#include "loader/privileges.h"

#define RUN_END_WAIT (10 * SECOND)
#define RUN_END_POLL_US 100000

/*
 * Stops the `psamp run` that owns the instance, and opens whatever is left. That process holds its
 * own links, and needs the instance's lock to remove them, so this releases the lock first.
 */
static int stop_run(struct instance *instance, const struct config *config)
{
	int err;

	pins_unlock(&instance->pins);
	err = exporter_lock_stop_holder(&instance->pins);
	instance_close(instance);
	*instance = INSTANCE_CLOSED;
	return err ?: instance_open(instance, config, PINS_EXISTING);
}

static int detach(struct instance *instance, const struct config *config)
{
	int err = instance_open(instance, config, PINS_EXISTING);

	if (err == -ENOENT && !pins_in_use(&instance->pins)) {
		char *hint = pins_describe_others(config->pin_dir, config->name);

		log_info("there is no instance '%s' in %s, so nothing to detach%s%s", config->name,
			 config->pin_dir, hint ? "; " : "", hint ?: "");
		free(hint);
		return 0;
	}
	if (!err && instance->manifest.belongs_to_run && !instance_is_abandoned(instance))
		err = stop_run(instance, config);
	if (!pins_in_use(&instance->pins))
		return err == -ENOENT ? 0 : err;

	for_each(attachment, &instance->manifest.attachments)
		if (attachment->filter.handle && !instance_is_local(instance)) {
			log_warning(
				"its clsact filters are in another network namespace, and stay until that ends or 'tc filter del' removes them there");
			break;
		}
	/* The pins are removed even if the manifest is unreadable or instance_stop() fails. */
	if (!err)
		instance_stop(instance);
	return exporter_lock_stop_holder(&instance->pins) ?: instance_clear(instance);
}

/*
 * Waits for SIGTERM or SIGINT, and then removes what a killed `psamp run` has left. A run that is
 * being stopped at the same time gets the chance to end by itself, and one that goes on is left
 * alone.
 */
static int clean_up_when_stopped(struct instance *instance, const struct config *config)
{
	uint64_t until;
	sigset_t signals;
	int err;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	log_info("ready: when this process is stopped, it removes what a killed run has left");
	sigwait(&signals, &(int){ 0 });
	for (until = clock_monotonic() + RUN_END_WAIT;; usleep(RUN_END_POLL_US)) {
		err = instance_open(instance, config, PINS_EXISTING);
		if (err == -ENOENT && !pins_in_use(&instance->pins))
			return 0;
		if (err || instance_is_abandoned(instance))
			return instance_clear(instance);
		if (!instance->manifest.belongs_to_run || clock_monotonic() > until)
			return 0;
		instance_close(instance);
		*instance = INSTANCE_CLOSED;
	}
}

static int command_detach(struct config *config,
			  const struct invocation *invocation __attribute__((unused)))
{
	struct instance instance = INSTANCE_CLOSED;
	int err = privileges_check()
			  ?: (config->when_stopped ? clean_up_when_stopped : detach)(&instance,
										     config);

	instance_close(&instance);
	return err;
}

const struct subcommand subcommand_detach = {
	.name = "detach",
	.command = COMMAND_DETACH,
	.run = command_detach,
	.operands = "",
	.summary = "stop the exporter and remove all that the instance made",
	.example = "sudo psamp detach",
};
