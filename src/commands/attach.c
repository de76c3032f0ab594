// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp attach: makes or changes an instance that stays, with or without an exporter. */
#include "base/daemon.h"
#include "base/log.h"
#include "commands/commands.h"
#include "kernel/layout.h"
#include "kernel/privileges.h"
#include "server/server.h"

static int open_instance(struct instance *instance, const struct config *config)
{
	int err = instance_open(instance, config, PINS_CREATE_AND_MOUNT);

	if (!err && instance->manifest.transient && !instance_is_abandoned(instance))
		return fail(
			-EBUSY,
			"the instance '%s' belongs to a 'psamp run'; stop that, or choose another --name",
			config->name);
	return err ?: instance_reclaim(instance);
}

static int apply(struct instance *instance, struct config *config,
		 const struct invocation *invocation)
{
	int err = instance_apply(instance, config, invocation);

	if (err)
		return err;
	config_warn(config, COMMAND_ATTACH);
	if (layout_warn_of_globs(config, &instance->links) && !config->export.count &&
	    !pins_find_exporter(&instance->pins, &(struct exporter_lock){}))
		log_warning("globs follow new links only while an exporter runs");
	log_info("attached: %s", instance_summary(instance, (char[INSTANCE_SUMMARY_SIZE]){}));
	return 0;
}

/* The exporter that is there, if any, goes on, so the new records have to fit its messages. */
static int apply_under_exporter(struct instance *instance, struct config *config,
				const struct invocation *invocation)
{
	struct ledger ledger = {};
	int err = 0;

	if (pins_find_exporter(&instance->pins, &(struct exporter_lock){}))
		ledger_read(&ledger, &instance->pins);
	for (size_t i = 0; !err && i < ledger.count; i++)
		err = exporter_check_room(ledger.entries[i].url, ledger.entries[i].room,
					  ledger.common_sets, config);
	return err ?: apply(instance, config, invocation);
}

static int attach_alone(struct config *config, const struct invocation *invocation)
{
	struct instance instance = INSTANCE_CLOSED;
	int err = open_instance(&instance, config)
			  ?: apply_under_exporter(&instance, config, invocation);

	instance_close(&instance);
	return err;
}

/* Returns 1 if the exporter that is there exports as it should, and so stays. */
static int start(struct server *server, struct config *config)
{
	struct instance *instance = &server->instance;
	uint64_t fingerprint = server_fingerprint(config);
	struct ledger ledger = {};
	struct exporter_lock lock = {};
	int err = open_instance(instance, config);
	bool first = !instance->identity;

	if (err)
		return err;
	if (pins_find_exporter(&instance->pins, &lock) && lock.fingerprint == fingerprint)
		return apply_under_exporter(instance, config, server->invocation) ?: 1;
	if (lock.fingerprint == EXPORTER_IN_FOREGROUND)
		return fail(
			-EBUSY,
			"the instance '%s' has an exporter in the foreground (process %d); stop it, or leave out --export",
			config->name, lock.pid);

	/* An exporter that is replaced has to give up the port of the metrics first. */
	if (lock.fingerprint)
		ledger_read(&ledger, &instance->pins);
	server->services.http.busy_port = ledger.metrics_port;
	config->replaces_exporter = lock.fingerprint;
	err = server_prepare(server, config, config);
	server->services.http.busy_port = 0;
	if (!err)
		err = apply(instance, config, server->invocation);
	if (!err)
		err = pins_stop_exporter(&instance->pins);
	if (!err)
		err = services_listen(server);
	if (!err)
		err = server_start(server, config, fingerprint);
	if (err && first)
		instance_clear(instance);
	return err;
}

static int attach_and_serve(struct config *config, const struct invocation *invocation)
{
	struct server server;
	int status;

	server_init(&server, invocation);
	status = start(&server, config);
	if (!status) {
		server_await_collectors(&server);
		daemon_detach();
		log_info("exporting from %s", server.instance.pins.path);
		status = server_run(&server);
	}
	return server_close(&server) ?: (status < 0 ? status : 0);
}

int command_attach(struct config *config, const struct invocation *invocation)
{
	int status = privileges_check();

	if (status)
		return status;

	if (!config->export.count)
		return attach_alone(config, invocation);
	status = server_check_background(config) ?: daemon_fork();
	if (status)
		return status < 0 ? status : 0;
	return attach_and_serve(config, invocation);
}
