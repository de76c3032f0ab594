// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Takes on a changed configuration, whole or not at all. */
#include <string.h>
#include <zlib.h>

#include "base/log.h"
#include "daemon/daemon.h"
#include "instance/desired_state.h"

/* This goes up when an `attach` has to replace the exporter of an earlier release. */
#define EXPORTER_GENERATION 1

uint64_t daemon_fingerprint(const struct config *config)
{
	char *text = config_text(config, SCOPE_EXPORT);
	uLong crc = crc32_z(EXPORTER_GENERATION, (const Bytef *)text, strlen(text));

	for_each(url, &config->export)
		if (!strncmp(*url, "file:", strlen("file:")) && (*url)[strlen("file:")] != '/')
			crc = crc32_z(crc, (const Bytef *)config->directory,
				      strlen(config->directory));
	free(text);
	return EXPORTER_IN_FOREGROUND + 1 + crc;
}

int daemon_check_background(const struct config *config)
{
	if (!config->export.count)
		return invalid("a background exporter needs an export; name one, or detach");
	for_each(url, &config->export)
		if (!strcmp(*url, "file:-"))
			return invalid(
				"a background exporter has no stdout; name a file, or use 'psamp run'");
	return 0;
}

/* In the background, the last `attach` says where to export, unless it has left that open. */
static int load_own(const struct daemon *daemon, struct config *own)
{
	int err;

	if (daemon->invocation->command != COMMAND_ATTACH)
		return config_load(own, daemon->invocation);
	err = config_load(own, &daemon->instance.manifest.invocation);
	if (!err && !own->export.count) {
		config_free(own);
		err = config_load(own, daemon->invocation);
	}
	return err ?: daemon_check_background(own);
}

static int check_same_instance(const struct instance *instance, const struct config *own)
{
	char *path = string_format("%s/%s", own->pin_dir, own->name);
	int err = 0;

	if (strcmp(path, instance->pins.path) != 0)
		err = invalid(
			"--name and --pin-dir cannot change in a reload; stop psamp and start it again");
	free(path);
	return err;
}

/* If either step fails, the services go back to what they were. */
static int apply(struct daemon *daemon, const struct config *own, struct config *metering)
{
	struct instance *instance = &daemon->instance;
	bool had_pods = daemon->services.pods.client;
	char *metrics = NULL;
	int err;

	string_set(&metrics, daemon->services.metrics);
	err = services_configure(daemon, own->metrics, own->kubernetes || had_pods)
		      ?: instance_apply(instance, metering, &instance->manifest.invocation);
	services_configure(daemon, err ? metrics : own->metrics, err ? had_pods : own->kubernetes);
	daemon->stats_map->metrics_port = daemon->services.http.port;
	free(metrics);
	return err;
}

/* The selectors come from the command that last attached. */
static int reload_into(struct daemon *daemon, struct config *own, struct config *metering)
{
	struct instance *instance = &daemon->instance;
	const struct invocation *attached = &instance->manifest.invocation;
	int err;

	if (!instance_is_local(instance))
		return fail(-EXDEV,
			    "the instance is in another network namespace; attach again there");
	err = load_own(daemon, own) ?: config_load(metering, attached);
	if (err)
		return err;
	if (daemon->invocation->command == COMMAND_EXPORT)
		config_override(metering, own, SCOPE_REPORT);
	metering->unattended = true;
	if (daemon->invocation->command != COMMAND_ATTACH)
		err = check_same_instance(instance, own);
	err = err ?: exporter_prepare(&daemon->exporter, own, metering);
	if (err)
		return err;
	err = apply(daemon, own, metering);
	if (err) {
		exporter_abandon(&daemon->exporter);
		return err;
	}
	config_warn(metering, attached->command);
	if (daemon->invocation->command == COMMAND_EXPORT)
		config_warn(own, COMMAND_EXPORT);
	desired_state_warn_of_globs(metering, &instance->netdevs);
	daemon_announce(daemon);
	daemon_drain(daemon);
	daemon_read_totals(daemon);
	exporter_commit(&daemon->exporter, own);
	daemon_declare_own_traffic(daemon);
	if (daemon->invocation->command != COMMAND_ATTACH)
		return 0;

	return exporter_lock_take(&instance->pins, daemon_fingerprint(own));
}

void daemon_reload(struct daemon *daemon)
{
	struct config own = {}, metering = {};

	daemon->reload_wanted = false;
	exporter_review(&daemon->exporter);
	if (reload_into(daemon, &own, &metering))
		log_warning("the configuration was not reloaded; the old one goes on");
	else
		log_info("reloaded");
	config_free(&own);
	config_free(&metering);
}
