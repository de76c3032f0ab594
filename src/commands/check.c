// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * psamp check runs those checks of a real start that need no privileges, and prints the resolved
 * configuration.
 */
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/service.h"
#include "commands/subcommand.h"
#include "config/warnings.h"
#include "config/yaml.h"
#include "export/exporter.h"
#include "instance/desired_state.h"
#include "monitor/http.h"

static int check_as_table(const struct config *config)
{
	struct as_table table = {};
	int err = config->as_table ? as_table_read(&table, config->as_table, NULL, NULL) : 0;

	free(table.items);
	return err;
}

/*
 * The configuration may be meant for another host, so this adds a placeholder for each interface
 * that is missing here.
 */
static int check_interfaces(const struct config *config, struct netdevs *netdevs)
{
	struct desired_state desired_state = {};
	struct manifest manifest = {};
	struct catalog catalog = {};
	struct strings missing = {};
	const struct group *group;
	int err;

	for (size_t i = 0; (group = config_group(config, i)); i++) {
		desired_state_find_unmatched(&group->interfaces, netdevs, &missing);
		for_each(name, &missing) {
			struct netdev *netdev = list_add(netdevs);

			netdev->ifindex = INT32_MAX - netdevs->count;
			snprintf(netdev->name, sizeof(netdev->name), "%s", *name);
			strings_add(&netdev->altnames, *name);
		}
		strings_free(&missing);
	}
	err = desired_state_build(&desired_state,
				  &(struct desired_request){ .config = config,
							     .netdevs = netdevs,
							     .manifest = &manifest,
							     .catalog = &catalog,
							     .is_requested = true });
	free(desired_state.items);
	catalog_free(&catalog);
	return err;
}

static void skip_private_tls_files(struct tls_settings *tls)
{
	const char *const paths[] = { tls->ca, tls->certificate, tls->key };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		if (paths[i] && access(paths[i], R_OK) && errno == EACCES) {
			log_warning("the TLS files are not checked, as this user may not read %s",
				    paths[i]);
			string_set(&tls->key, NULL);
			return;
		}
	}
}

static int check(struct config *config)
{
	struct netdevs netdevs = {}, present = {};
	int err = check_as_table(config) ?: netdevs_open(&netdevs) ?: netdevs_open(&present);

	/*
	 * A running service may be about to reload this file, so an output file that exists may be
	 * that service's own, and is no error.
	 */
	config->replaces_exporter = config->path;
	config->unattended = false;
	skip_private_tls_files(&config->tls);
	err = err ?: exporter_check(config);
	config->unattended = true;
	err = err ?: check_interfaces(config, &netdevs) ?: config->metrics ? http_check(config->metrics) : 0;
	if (!err) {
		config_warn(config, COMMAND_CHECK);
		desired_state_warn_of_globs(config, &present);
	}
	if (!err && config->path && !config_group(config, 0))
		log_warning(
			"no interface is given, so 'run' and 'attach' need one on their command line");
	netdevs_close(&netdevs);
	netdevs_close(&present);
	return err;
}

static int command_check(struct config *config,
			 const struct invocation *invocation __attribute__((unused)))
{
	char *text =
		config_text(config, SCOPE_SELECTION | SCOPE_REPORT | SCOPE_EXPORT | SCOPE_PROCESS);
	int err = check(config);

	/*
	 * The text includes any hash initialiser that is not in a file of its own. That is a
	 * secret, so the text is not written to the journal.
	 */
	if (!err && !config->quiet && !service_is_journal(STDOUT_FILENO))
		fputs(text, stdout);
	free(text);
	return err ?: log_flush_stdout();
}

const struct subcommand subcommand_check = {
	.name = "check",
	.command = COMMAND_CHECK,
	.run = command_check,
	.operands = "[IFACE...] ",
	.summary = "validate a configuration and print it resolved",
	.example = "psamp check --config psamp.yaml",
};
