// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/config.h"
#include "selection/tunnels.h"
#include "transport/url.h"

const struct group *config_group(const struct config *config, size_t index)
{
	if (config->top.interfaces.count && !index--)
		return &config->top;
	return index < config->observe.count ? &config->observe.items[index] : NULL;
}

uint32_t config_domain(const struct config *config, size_t sequence_number)
{
	return config->domain + (config->profile == PROFILE_COMPAT ? sequence_number : 0);
}

size_t config_count_captures(const struct config *config)
{
	size_t count = 0;

	for_each(url, &config->export)
		count += url_is_capture(*url);
	return count;
}

bool config_only_shows_packets(const struct config *config)
{
	return !config->has_name && !config->metrics &&
	       config_count_captures(config) == config->export.count;
}

struct report_spec config_report_spec(const struct config *config)
{
	struct report_spec spec = { .profile = config->profile };

	for_each(text, &config->fields)
		report_spec_add_fields(&spec, *text);
	return spec;
}

void config_common_sets(const struct config *config, struct common_sets *sets)
{
	*sets = (struct common_sets){};
	for_each(text, &config->common)
		element_list_parse(&sets->items[sets->count++], *text);
}

struct plan_settings config_plan_settings(const struct config *config)
{
	struct report_spec spec = config_report_spec(config);
	struct tunnel_ports ports = {};

	for_each(text, &config->tunnel_ports)
		tunnel_ports_parse(&ports, *text);
	return (struct plan_settings){
		.tunnel_ports = ports,
		.section = report_spec_section(&spec, config->section),
		.snaplen = config->snaplen,
		.write_snaplen = config->write_snaplen,
		.headers_only = config->headers_only,
		.ordered = config->ordered || report_spec_is_numbered(&spec),
		.numbered = report_spec_is_numbered(&spec),
		.lookups = report_spec_lookups(&spec) |
			   (report_spec_is_compat(&spec) && config->as_table
				    ? HAS_SOURCE_AS | HAS_DESTINATION_AS
				    : 0),
		.router_lookups = report_spec_is_compat(&spec) ? HAS_FORWARDING : 0,
		.seeded = config->has_seed,
		.seed = config->seed,
	};
}

uint32_t group_needs(const struct config *config, const struct group *group)
{
	uint32_t needs = 0;

	for_each(text, &group->select) {
		struct composite_selector *composite;

		if (!composite_parse(*text, config->directory, &composite))
			needs |= composite->needs;
		composite_put(composite);
	}
	return needs;
}

uint32_t config_needs(const struct config *config)
{
	uint32_t needs = config_plan_settings(config).lookups | group_needs(config, &config->top);

	for_each(group, &config->observe)
		needs |= group_needs(config, group);
	return needs;
}

bool config_has_hook(const struct config *config, enum hook hook)
{
	const struct group *group;

	for (size_t i = 0; (group = config_group(config, i)); i++)
		if (group->hook == (int)hook &&
		    (hook == HOOK_DROP || group->direction != DIRECTION_OUT))
			return true;
	return false;
}

bool config_needs_local_addresses(const struct config *config, bool host_forwards)
{
	return (host_forwards && config_plan_settings(config).router_lookups) ||
	       config_needs(config) & HAS_FORWARDING || config_has_hook(config, HOOK_DROP);
}

static int read_group_secrets(struct group *group, const char *directory)
{
	for_each(text, &group->select) {
		struct composite_selector *composite;
		int err = composite_parse(*text, directory, &composite);

		if (err)
			return err;
		string_set(text, composite->text);
		composite_put(composite);
	}
	return 0;
}

int config_read_secrets(struct config *config)
{
	int err = read_group_secrets(&config->top, config->directory);

	for_each(group, &config->observe)
		if (!err)
			err = read_group_secrets(group, config->directory);
	return err;
}

void invocation_copy(struct invocation *to, const struct invocation *from)
{
	*to = (struct invocation){ .command = from->command };
	for_each(argument, &from->arguments)
		strings_add(&to->arguments, *argument);
	string_set(&to->directory, from->directory);
}

void invocation_free(struct invocation *invocation)
{
	strings_free(&invocation->arguments);
	string_set(&invocation->directory, NULL);
}
