// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Puts the sources together, fills in defaults, and checks what spans several options. */
#include "config/config.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "base/service.h"
#include "config/option.h"
#include "ipfix/element.h"
#include "selection/composite.h"
#include "transport/url.h"

#define MAX_CONFIG_BYTES (1 << 20)

static void group_free(struct group *group)
{
	strings_free(&group->interfaces);
	strings_free(&group->select);
}

static void drop_groups(struct config *config)
{
	for_each(group, &config->observe)
		group_free(group);
	config->observe.count = 0;
}

/* The drop hook sees all that an interface drops at its one point. */
static void choose_direction(struct group *group, const struct group *top)
{
	const struct option_spec *hook = option_named("hook"),
				 *direction = option_named("direction");

	group->has_direction = option_is_given(direction, group) || option_is_given(direction, top);
	if (!group->has_direction)
		option_set(direction, group,
			   (option_is_given(hook, group) ? group : top)->hook == HOOK_DROP
				   ? "in"
				   : direction->fallback,
			   NULL);
}

static void fill_defaults(struct config *config)
{
	uint64_t given = config->top.given, ring_size = sysconf(_SC_PAGESIZE);

	/* Interfaces on the command line have replaced those of the groups. */
	if (config->observe.count && !config->observe.items->interfaces.count)
		drop_groups(config);
	for_each(group, &config->observe)
		choose_direction(group, &config->top);
	choose_direction(&config->top, &config->top);
	for (const struct option_spec *option = options; option->name; option++) {
		if (option->fallback && !option_is_given(option, &config->top))
			option_set(option, &config->top, option->fallback, NULL);
		for_each(group, &config->observe)
			if (option->in_group && !option_is_given(option, group))
				option_copy(option, group, &config->top);
	}
	config->top.given = given;

	while (ring_size < config->ring_size)
		ring_size *= 2;
	config->ring_size = ring_size;
}

static int read_file(struct config *config)
{
	char *path = file_path_from(config->directory, config->path), *text = NULL;
	int err = file_read_text(path, MAX_CONFIG_BYTES, &text);

	if (!err)
		err = yaml_read(config, config->path, text);
	free(text);
	free(path);
	return err;
}

static int check_lists(const char *option, const struct strings *texts, struct element_list *all)
{
	size_t mark = log_push("--%s", option);
	int err = 0;

	for_each(text, texts)
		err = err ?: element_list_parse(all, *text);
	log_pop(mark);
	return err;
}

static int check_reports(const struct config *config, enum command command)
{
	struct report_spec spec = {};
	int err = check_lists("fields", &config->fields, &spec.fields)
			  ?: check_lists("common", &config->common, &(struct element_list){});
	int section = err ?: report_spec_section(&spec, config->section);

	if (section < 0)
		return section;
	if (config_is_given(config, "section") && section != config->section &&
	    config->section != SECTION_FRAME)
		return invalid(
			"--section and --fields disagree; drop --section, and list the section's element in --fields");
	return command == COMMAND_EXPORT ? 0 : config_check_common(config, config);
}

static int check_tls(const struct config *config, bool secure)
{
	if (secure && !(config->tls.ca && config->tls.certificate && config->tls.key))
		return invalid(
			"with TLS and DTLS each end checks the other's certificate; give --tls-ca, --tls-cert and --tls-key");
	return 0;
}

static int check_exports(const struct config *config)
{
	bool secure = false;

	for_each(text, &config->export) {
		struct url url;

		for (char **earlier = config->export.items; earlier < text; earlier++)
			if (!strcmp(*earlier, *text))
				return invalid("--export: %s is given twice; keep one", *text);
		secure |= !url_parse(*text, &url) && url_is_secure(&url);
		url_free(&url);
	}
	return check_tls(config, secure);
}

static int check_sources(const struct config *config, enum command command)
{
	bool secure = false;
	int err = 0;

	if (!config->files.count)
		return invalid(
			"no source is given; name a file, - for stdin, or where to listen, like udp://127.0.0.1:4739");
	if (config->format == PRINT_PCAP && (config->summary || command == COMMAND_TRACE))
		return invalid("--format: there are no packets to print; use text or json");
	for_each(text, &config->files) {
		struct url url = {};

		if (!err && url_is_listener(*text))
			err = url_parse_local(*text, &url);
		secure |= url_is_secure(&url);
		url_free(&url);
	}
	return err ?: check_tls(config, secure);
}

static int check_whole(const struct config *config, enum command command)
{
	size_t sequences = config->top.select.count;

	if (command & (COMMAND_COLLECT | COMMAND_TRACE))
		return check_sources(config, command);
	if (command & (COMMAND_RUN | COMMAND_ATTACH) && !config_group(config, 0))
		return invalid(
			"no interface is given; name one, like eth0, or a glob, like 'veth*'");
	if (command == COMMAND_REPLAY && !config->files.count)
		return invalid("no capture is given; name a pcap or pcapng file, or - for stdin");
	for_each(group, &config->observe)
		sequences += group->select.count;
	if (config->profile == PROFILE_COMPAT && config->domain + sequences - 1 > UINT32_MAX)
		return invalid(
			"--domain: each sequence takes the next domain, and these run past %u; start lower",
			UINT32_MAX);
	return check_reports(config, command) ?: check_exports(config) ?: command == COMMAND_EXPORT ? 0 : config_check_needs(config);
}

/* A service is known by its journal, or else by having a file and no terminal. */
static bool is_unattended(const struct config *config, enum command command)
{
	if (command == COMMAND_ATTACH)
		return config->export.count && service_is_journal(STDERR_FILENO);
	return command & (COMMAND_RUN | COMMAND_EXPORT) &&
	       (service_is_journal(STDERR_FILENO) ||
		(config->path && !isatty(STDERR_FILENO) && !isatty(STDIN_FILENO)));
}

int config_load(struct config *config, const struct invocation *invocation)
{
	int err;

	*config = (struct config){};
	string_set(&config->directory, invocation->directory);
	err = arguments_read(config, invocation, true);
	if (err || config->help)
		return err;
	if (config->path)
		err = read_file(config);
	if (!err)
		err = arguments_read(config, invocation, false);
	if (err)
		return err;
	fill_defaults(config);
	config->unattended = is_unattended(config, invocation->command);
	return check_whole(config, invocation->command);
}

int config_from_text(struct config *config, const char *text)
{
	int err;

	*config = (struct config){};
	err = yaml_read(config, "the instance's settings", text);
	if (!err)
		fill_defaults(config);
	return err;
}

void config_free(struct config *config)
{
	for (const struct option_spec *option = options; option->name; option++)
		option_clear(option, &config->top);
	drop_groups(config);
	free(config->observe.items);
	strings_free(&config->files);
	free(config->directory);
	*config = (struct config){};
}

bool config_is_given(const struct config *config, const char *name)
{
	return option_is_given(option_named(name), &config->top);
}

void config_override(struct config *config, const struct config *from, enum scope scope)
{
	for (const struct option_spec *option = options; option->name; option++)
		if (option->scope == scope && option_is_given(option, &from->top))
			option_copy(option, &config->top, &from->top);
}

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

struct report_spec config_report_spec(const struct config *config)
{
	struct report_spec spec = { .profile = config->profile };

	for_each(text, &config->fields)
		element_list_parse(&spec.fields, *text);
	return spec;
}

void config_common_sets(const struct config *config, struct common_sets *sets)
{
	*sets = (struct common_sets){};
	for_each(text, &config->common)
		element_list_parse(&sets->items[sets->count++], *text);
}

int config_check_common(const struct config *config, const struct config *metering)
{
	struct report_spec spec = config_report_spec(metering);
	struct element_list all = {};

	check_lists("common", &config->common, &all);
	for (size_t i = 0; i < all.count; i++)
		if (!report_spec_may_have(&spec, all.items[i]))
			return invalid("--common: the reports have no %s; add it to --fields",
				       element_get(all.items[i])->name);
	return 0;
}

struct plan_settings config_plan_settings(const struct config *config)
{
	struct report_spec spec = config_report_spec(config);

	return (struct plan_settings){
		.section = report_spec_section(&spec, config->section),
		.snaplen = config->snaplen,
		.headers_only = config->headers_only,
		.ordered = config->ordered || report_spec_is_numbered(&spec),
		.numbered = report_spec_is_numbered(&spec),
		.lookups = report_spec_lookups(&spec),
		.seeded = config_is_given(config, "seed"),
		.seed = config->seed,
	};
}

static uint32_t needs_of(const struct config *config, const struct group *group)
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
	uint32_t needs = config_plan_settings(config).lookups | needs_of(config, &config->top);

	for_each(group, &config->observe)
		needs |= needs_of(config, group);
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

bool config_needs_local_addresses(const struct config *config)
{
	return config_needs(config) & HAS_FORWARDING || config_has_hook(config, HOOK_DROP);
}

int config_check_needs(const struct config *config)
{
	const struct group *group;

	if (config_needs(config) & (HAS_SOURCE_AS | HAS_DESTINATION_AS) && !config->as_table)
		return invalid(
			"AS numbers are asked for, and there is no table of them; give one with --as-table");
	for (size_t i = 0; (group = config_group(config, i)); i++) {
		uint32_t needs = needs_of(config, group);

		if (group->hook != HOOK_DROP && needs & HAS_DROP)
			return invalid("drop= is known only for dropped packets; add --hook drop");
		if (group->hook == HOOK_DROP && needs & (HAS_ROUTE | HAS_NEXT_HOPS | HAS_RPF))
			return invalid(
				"the drop hook cannot look up route=, nexthop= or rpf=; use drop=route or drop=rpf");
	}
	return 0;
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
