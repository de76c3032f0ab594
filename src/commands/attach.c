// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * psamp attach creates or changes a pinned instance, which stays after the command ends. With
 * --export it also leaves an exporter running in the background.
 */
#include "base/background.h"
#include "base/log.h"
#include "commands/subcommand.h"
#include "config/check.h"
#include "config/load.h"
#include "config/shorthand.h"
#include "config/warnings.h"
#include "daemon/daemon.h"
#include "instance/apply.h"
#include "instance/desired_state.h"
#include "instance/exporter_lock.h"
#include "loader/privileges.h"

static int open_instance(struct instance *instance, const struct config *config)
{
	int err = instance_open(instance, config, PINS_CREATE_AND_MOUNT);

	if (!err && instance->manifest.belongs_to_run && !instance_is_abandoned(instance))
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
	if (desired_state_warn_of_globs(config, &instance->netdevs) && !config->export.count &&
	    !exporter_lock_is_held(&instance->pins))
		log_warning("globs follow new links only while an exporter runs");
	log_info("attached: %s", instance_summary(instance, (char[INSTANCE_SUMMARY_SIZE]){}));
	return 0;
}

/*
 * Applies the configuration and leaves any exporter running. It first checks that the new records
 * fit into that exporter's messages, and keeps them long enough for its captures.
 */
static int apply_under_exporter(struct instance *instance, struct config *config,
				const struct invocation *invocation)
{
	struct stats_map stats_map = {};
	struct exporter_lock lock = {};
	int err = 0;

	if (exporter_lock_find(&instance->pins, &lock))
		stats_map_read(&stats_map, &instance->pins);
	if (lock.fingerprint == EXPORTER_IN_FOREGROUND)
		instance_keep_exporter_options(instance, config);
	for (size_t i = 0; !err && i < stats_map.count; i++)
		err = url_is_capture(stats_map.entries[i].url)
			      ? shorthand_provide_for_capture(config)
			      : exporter_check_room(stats_map.entries[i].url,
						    stats_map.entries[i].room,
						    stats_map.common_sets, config);
	return err ?: apply(instance, config, invocation);
}

/* What a command asks of the instance, or of its exporter. */
struct request {
	struct config *config;
	const struct invocation *invocation;
};

/*
 * An exporter of the release that made an instance of layout 1 has to be replaced. If the last
 * `attach` has started it, this gives that command's line and returns 1.
 */
static int find_outdated_exporter(struct instance *instance, struct invocation *invocation)
{
	struct exporter_lock lock;
	struct config config = {};
	bool is_known;

	if (!instance->manifest.is_layout_1 || !exporter_lock_find(&instance->pins, &lock))
		return 0;
	is_known = lock.fingerprint != EXPORTER_IN_FOREGROUND &&
		   !config_load(&config, &instance->manifest.invocation) && config.export.count;
	config_free(&config);
	if (!is_known)
		return fail(
			-EBUSY,
			"the instance's exporter (process %d) is of an earlier psamp, and could not read this one's samples; %s",
			lock.pid,
			lock.fingerprint == EXPORTER_IN_FOREGROUND ? "restart it first"
								   : "add --export to replace it");
	invocation_copy(invocation, &instance->manifest.invocation);
	return 1;
}

/* Returns 1, and changes nothing, if the exporter has to be started again with `exporter`. */
static int attach_alone(struct request sampling, struct invocation *exporter)
{
	struct instance instance = INSTANCE_CLOSED;
	int status = open_instance(&instance, sampling.config)
			     ?: find_outdated_exporter(&instance, exporter);

	status = status ?: apply_under_exporter(&instance, sampling.config, sampling.invocation);
	instance_close(&instance);
	return status;
}

/*
 * Applies the sampling settings. Returns 1 if a background exporter with the same export options is
 * running, and stays. Returns 0 if this process has become the exporter, or a negative errno.
 */
static int start(struct daemon *daemon, struct config *config, struct request sampling)
{
	struct instance *instance = &daemon->instance;
	uint64_t fingerprint = exporter_fingerprint(config);
	struct stats_map stats_map = {};
	struct exporter_lock lock = {};
	int err = open_instance(instance, config);
	bool first = !instance->version;

	if (err)
		return err;
	if (exporter_lock_find(&instance->pins, &lock) && lock.fingerprint == fingerprint &&
	    !instance->manifest.is_layout_1)
		return apply_under_exporter(instance, sampling.config, sampling.invocation) ?: 1;
	if (lock.fingerprint == EXPORTER_IN_FOREGROUND)
		return fail(
			-EBUSY,
			"the instance '%s' has an exporter in the foreground (process %d); stop it, or leave out --export",
			config->name, lock.pid);

	/*
	 * The exporter that we replace may hold the metrics port. In that case this process listens
	 * on the port only after it has stopped that exporter.
	 */
	if (lock.fingerprint)
		stats_map_read(&stats_map, &instance->pins);
	daemon->http.busy_port = stats_map.metrics_port;
	config->replaces_exporter = lock.fingerprint;
	err = daemon_prepare(daemon, config, sampling.config);
	daemon->http.busy_port = 0;
	if (!err)
		err = apply(instance, sampling.config, sampling.invocation);
	if (!err)
		err = exporter_lock_stop_holder(&instance->pins);
	if (!err)
		err = http_listen(&daemon->http);
	if (!err)
		err = daemon_start(daemon, config, fingerprint);
	if (err && first)
		instance_clear(instance);
	return err;
}

static int attach_and_serve(struct request export, struct request sampling)
{
	int status = config_check_background(export.config) ?: background_fork();
	struct daemon daemon;

	if (status)
		return status < 0 ? status : 0;
	daemon_init(&daemon, export.invocation);
	status = start(&daemon, export.config, sampling);
	if (!status) {
		daemon_await_collectors(&daemon);
		background_detach();
		log_info("exporting from %s", daemon.instance.pins.path);
		status = daemon_run(&daemon);
	}
	return daemon_close(&daemon) ?: (status < 0 ? status : 0);
}

static int command_attach(struct config *config, const struct invocation *invocation)
{
	struct request request = { .config = config, .invocation = invocation };
	struct invocation earlier = {};
	struct config export = {};
	int status = privileges_check();

	if (status)
		return status;
	if (config->export.count)
		return attach_and_serve(request, request);
	status = attach_alone(request, &earlier);
	if (status > 0)
		status = config_load(&export, &earlier)
				 ?: attach_and_serve((struct request){ .config = &export,
								       .invocation = &earlier },
						     request);
	config_free(&export);
	invocation_free(&earlier);
	return status;
}

const struct subcommand subcommand_attach = {
	.name = "attach",
	.command = COMMAND_ATTACH,
	.run = command_attach,
	.operands = "IFACE... ",
	.summary = "attach or reconfigure, and return; --export leaves an exporter running",
	.example = "sudo psamp attach eth0 'veth*' -s 'random 1/1000' -e udp://collector:4739",
};
