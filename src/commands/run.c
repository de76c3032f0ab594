// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp run: an instance that lives as long as its exporter. */
#include "base/log.h"
#include "commands/commands.h"
#include "kernel/layout.h"
#include "kernel/privileges.h"
#include "server/server.h"

static int start(struct server *server, struct config *config)
{
	struct instance *instance = &server->instance;
	int err = privileges_check() ?: instance_open(instance, config, PINS_CREATE);

	if (err)
		return err;
	if (instance->identity && !instance_is_abandoned(instance))
		return fail(-EBUSY, "the instance '%s' is in use; give this one another --name",
			    config->name);
	err = server_prepare(server, config, config);
	if (!err)
		err = instance_reclaim(instance);
	if (err)
		return err;
	err = instance_apply(instance, config, server->invocation);
	if (!err) {
		config_warn(config, COMMAND_RUN);
		layout_warn_of_globs(config, &instance->links);
		err = server_start(server, config, EXPORTER_IN_FOREGROUND);
	}
	if (err)
		instance_clear(instance);
	return err;
}

int command_run(struct config *config, const struct invocation *invocation)
{
	struct server server;
	int err;

	server_init(&server, invocation);
	err = start(&server, config) ?: server_run(&server);
	return server_close(&server) ?: err;
}
