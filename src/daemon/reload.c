// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/reload.h"

#include <string.h>

#include "base/log.h"
#include "config/check.h"
#include "config/load.h"
#include "config/shorthand.h"
#include "config/warnings.h"
#include "instance/apply.h"
#include "instance/desired_state.h"

/*
 * Loads the exporter's configuration. A background exporter takes it from the last `psamp attach`,
 * unless that named no output. In all other cases it comes from this process's own command line.
 */
static int load_own(const struct reload *reload, struct config *own)
{
	int err;

	if (reload->invocation->command != COMMAND_ATTACH)
		return config_load(own, reload->invocation);
	err = config_load(own, &reload->instance->manifest.invocation);
	if (!err && !own->export.count) {
		config_free(own);
		err = config_load(own, reload->invocation);
	}
	return err ?: config_check_background(own);
}

static int check_same_instance(const struct instance *instance, const struct config *own)
{
	bool has_any_name = instance->manifest.belongs_to_run && config_only_shows_packets(own);
	char *path =
		string_format("%s/%s", own->pin_dir,
			      has_any_name ? strrchr(instance->pins.path, '/') + 1 : own->name);
	int err = 0;

	if (strcmp(path, instance->pins.path) != 0)
		err = invalid(
			"--name and --pin-dir cannot change in a reload; stop psamp and start it again");
	free(path);
	return err;
}

/*
 * Starts the HTTP server, the Kubernetes watch and the promiscuous mode that `own` asks for, and
 * then changes the instance. If anything fails, it puts those three back as they were.
 */
static int apply(struct reload *reload, const struct config *own, struct config *metering)
{
	struct instance *instance = reload->instance;
	bool had_pods = reload->naming->pods.watch.client,
	     was_promiscuous = reload->promiscuous->is_open;
	char *metrics = NULL, *settings = string_copy(instance->manifest.settings ?: "");
	int err;

	string_set(&metrics, reload->http->address);
	err = http_configure(reload->http, own->metrics)
		      ?: pod_naming_configure(reload->naming, own->kubernetes || had_pods);
	err = err
		      ?: promiscuous_configure(reload->promiscuous,
					       own->promiscuous || was_promiscuous);
	err = err ?: instance_apply(instance, metering, &instance->manifest.invocation);
	reload->settings_changed = strcmp(settings, instance->manifest.settings ?: "") != 0;
	http_configure(reload->http, err ? metrics : own->metrics);
	pod_naming_configure(reload->naming, err ? had_pods : own->kubernetes);
	promiscuous_configure(reload->promiscuous, err ? was_promiscuous : own->promiscuous);
	free(settings);
	free(metrics);
	return err;
}

int reload_apply(struct reload *reload)
{
	struct config *own = &reload->own, *metering = &reload->metering;
	struct instance *instance = reload->instance;
	const struct invocation *attached = &instance->manifest.invocation;
	int err;

	if (!instance_is_local(instance))
		return fail(-EXDEV,
			    "the instance is in another network namespace; attach again there");
	err = load_own(reload, own) ?: config_load(metering, attached);
	if (err)
		return err;
	if (reload->invocation->command == COMMAND_EXPORT)
		config_override(metering, own, SCOPE_REPORT);
	metering->unattended = true;
	if (reload->invocation->command != COMMAND_ATTACH)
		err = check_same_instance(instance, own);
	if (!err && config_count_captures(own))
		err = shorthand_provide_for_capture(metering);
	err = err ?: exporter_prepare(reload->exporter, own, metering);
	if (err)
		return err;
	err = apply(reload, own, metering);
	if (err) {
		exporter_abandon(reload->exporter);
		return err;
	}
	config_warn(metering, attached->command);
	if (reload->invocation->command == COMMAND_EXPORT) {
		config_warn(own, COMMAND_EXPORT);
		instance_set_exporter_options(instance, own);
	}
	desired_state_warn_of_globs(metering, &instance->netdevs);
	return 0;
}
