// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp run creates an instance, exports from it, and removes it when the process stops. */
#include "commands/run.h"
#include "base/log.h"
#include "commands/subcommand.h"
#include "config/option.h"
#include "config/warnings.h"
#include "daemon/daemon.h"
#include "instance/apply.h"
#include "instance/desired_state.h"
#include "instance/exporter_lock.h"
#include "instance/run_name.h"
#include "loader/privileges.h"

static int start(struct daemon *daemon, struct config *config)
{
	struct instance *instance = &daemon->instance;
	int err = privileges_check() ?: run_name_open(instance, config);

	if (err)
		return err;
	if (instance->version && !instance_is_abandoned(instance))
		return fail(-EBUSY, "the instance '%s' is in use; give this one another --name",
			    config->name);
	err = daemon_prepare(daemon, config, config);
	if (!err)
		err = instance_reclaim(instance);
	if (err)
		return err;
	err = instance_apply(instance, config, daemon->invocation);
	if (!err) {
		config_warn(config, daemon->invocation->command);
		desired_state_warn_of_globs(config, &instance->netdevs);
		err = daemon_start(daemon, config, EXPORTER_IN_FOREGROUND);
	}
	if (err)
		instance_clear(instance);
	return err;
}

int run_into(struct config *config, const struct invocation *invocation, const struct sink *sink)
{
	struct daemon daemon;
	int err;

	daemon_init(&daemon, invocation);
	daemon.exporter.sink = sink;
	err = start(&daemon, config) ?: daemon_run(&daemon);
	if (!err && !daemon.exporter.reports && config->export.count &&
	    config_only_shows_packets(config) && !config_is_given(config, "select"))
		log_info(
			"nothing was written, and by default psamp keeps 1 packet in 1000; -s all keeps every packet");
	return daemon_close(&daemon) ?: err;
}

static int command_run(struct config *config, const struct invocation *invocation)
{
	return run_into(config, invocation, NULL);
}

const struct subcommand subcommand_run = {
	.name = "run",
	.command = COMMAND_RUN,
	.run = command_run,
	.operands = "IFACE... ",
	.summary = "attach, export, and detach on SIGINT or SIGTERM",
	.example =
		"sudo psamp run -i eth0 -n tcp port 443\n"
		"         sudo psamp run -i any -s 'random 1/100' -w web.pcap 'port 80 or port 443'\n"
		"         sudo psamp run eth0 -s 'match proto=tcp dport=443 | count 1/100' -e udp://collector",
};
