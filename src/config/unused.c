// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/unused.h"

#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "config/load.h"
#include "config/option.h"
#include "transport/url.h"

/* The features of a configuration that an option may need in order to have an effect. */
enum {
	WITH_STDOUT = 1 << 0,
	WITH_EXPORT = 1 << 1,
	WITH_FILE = 1 << 2,
	WITH_NETWORK = 1 << 3,
	WITH_DATAGRAMS = 1 << 4,
	WITH_TLS = 1 << 5,
	WITH_SECTION = 1 << 6,
	WITH_AS_NUMBERS = 1 << 7,
	WITH_COUNTING = 1 << 8,
	WITH_RANDOM = 1 << 9,
	WITH_LIVE_TRAFFIC = 1 << 10,
	WITH_LINES = 1 << 11,
	WITH_CAPTURE = 1 << 12,
	WITH_ROTATION = 1 << 13,
	WITH_MESSAGES = 1 << 14,
	WITH_INNER = 1 << 15,
	WITH_SFLOW = 1 << 16,
	WITH_RECORDS = 1 << 17, /* IPFIX records are exported, printed, or left in the ring. */

};

/* Each of the options has no effect, for the given reason, unless the feature `needs` is there. */
static const struct {
	const char *const options[6];
	unsigned int needs;
	const char *reason;
} conditions[] = {
	{ .options = { "format" },
	  .needs = WITH_STDOUT,
	  .reason =
		  "it is for stdout, and an export has its own format; leave out --export or -w, and redirect stdout" },
	{ .options = { "rate-limit", "queue-size", "max-queue-delay", "message-size", "common" },
	  .needs = WITH_EXPORT,
	  .reason = "it is for exports, and there is none" },
	{ .options = { "rotate-size", "rotate-interval" },
	  .needs = WITH_FILE,
	  .reason = "no export is a file" },
	{ .options = { "message-size" },
	  .needs = WITH_MESSAGES,
	  .reason = "a capture file has no messages" },
	{ .options = { "common", "profile", "fields", "section", "template-interval" },
	  .needs = WITH_RECORDS,
	  .reason = "it shapes IPFIX, and means nothing in sFlow or in a capture file" },
	{ .options = { "agent-address" }, .needs = WITH_SFLOW, .reason = "no export is sFlow" },
	{ .options = { "rotate-keep" },
	  .needs = WITH_ROTATION,
	  .reason = "no file is rotated; add --rotate-size or --rotate-interval" },
	{ .options = { "write-snaplen" },
	  .needs = WITH_CAPTURE,
	  .reason = "no capture is written" },
	{ .options = { "tunnel-port" },
	  .needs = WITH_INNER,
	  .reason = "no tunnel is entered without --inner" },
	{ .options = { "reconnect", "source-address", "source-interface" },
	  .needs = WITH_NETWORK,
	  .reason = "no export goes over the network" },
	{ .options = { "template-interval" },
	  .needs = WITH_DATAGRAMS,
	  .reason = "templates are repeated only over UDP and DTLS" },
	{ .options = { "tls-ca", "tls-cert", "tls-key", "tls-peer" },
	  .needs = WITH_TLS,
	  .reason = "no URL begins with tls:// or dtls://, so nothing is encrypted" },
	{ .options = { "section", "snaplen", "headers-only" },
	  .needs = WITH_SECTION,
	  .reason = "the reports have no packet section" },
	{ .options = { "as-table" },
	  .needs = WITH_AS_NUMBERS,
	  .reason = "no match and no field asks for an AS number" },
	{ .options = { "ordered" }, .needs = WITH_COUNTING, .reason = "no stage is count or nofn" },
	{ .options = { "seed" }, .needs = WITH_RANDOM, .reason = "no stage selects by chance" },
	{ .options = { "max-delay", "reconnect", "queue-size", "max-queue-delay" },
	  .needs = WITH_LIVE_TRAFFIC,
	  .reason = "a replay waits for its collectors, and tries them once" },
	{ .options = { "with-origin" }, .needs = WITH_LINES, .reason = "no lines are printed" },
};

static unsigned int features_of_url(const char *text, bool listens)
{
	unsigned int features =
		WITH_EXPORT |
		(url_is_capture(text)
			 ? WITH_CAPTURE
			 : WITH_MESSAGES | (url_is_sflow(text) ? WITH_SFLOW : WITH_RECORDS));
	struct url url;

	if (!(listens ? url_parse_local : url_parse)(text, &url))
		features |= (url.scheme == SCHEME_FILE ? WITH_FILE : WITH_NETWORK) |
			    (url_is_datagram(&url) ? WITH_DATAGRAMS : 0) |
			    (url_is_secure(&url) ? WITH_TLS : 0);
	url_free(&url);
	return features;
}

static unsigned int features_of_group(const struct config *config, const struct group *group)
{
	unsigned int traits = 0;

	for_each(text, &group->select) {
		struct composite_selector *composite;

		if (!composite_parse(*text, config->directory, &composite))
			traits |= composite->traits;
		composite_put(composite);
	}
	return (group->inner ? WITH_INNER : 0) | (traits & TRAIT_HAS_MEMORY ? WITH_COUNTING : 0) |
	       (traits & TRAIT_RANDOM ? WITH_RANDOM : 0);
}

static unsigned int features_of(const struct config *config, enum command command)
{
	struct plan_settings plan = config_plan_settings(config);
	unsigned int features = features_of_group(config, &config->top);

	if (command & (COMMAND_COLLECT | COMMAND_TRACE)) {
		features = ~(WITH_TLS | WITH_LINES);
		for_each(source, &config->files)
			features |= url_is_listener(*source) ? features_of_url(*source, true) : 0;
		return features |
		       (config->summary || config->format == PRINT_PCAP ? 0 : WITH_LINES);
	}
	for_each(group, &config->observe)
		features |= features_of_group(config, group);
	for_each(url, &config->export)
		features |= features_of_url(*url, false);
	/* `psamp export` takes its sequences from the instance, and those may need AS numbers. */
	if (config_needs(config) & (HAS_SOURCE_AS | HAS_DESTINATION_AS) ||
	    command == COMMAND_EXPORT)
		features |= WITH_AS_NUMBERS;
	if (features & WITH_FILE && (config->rotate_size || config->rotate_interval))
		features |= WITH_ROTATION;
	return features | WITH_LINES | (config->has_capture ? WITH_CAPTURE : 0) |
	       (config->export.count ? 0 : WITH_STDOUT | WITH_RECORDS) |
	       (plan.section == SECTION_NONE ? 0 : WITH_SECTION) |
	       (plan.numbered || command == COMMAND_EXPORT ? WITH_COUNTING : 0) |
	       (command == COMMAND_REPLAY ? 0 : WITH_LIVE_TRAFFIC);
}

/*
 * Returns true if the user set the option to something other than its default. The output of `psamp
 * check` sets every option, and its defaults must not cause warnings when it is used as a file.
 */
static bool is_changed(const struct option_spec *option, const struct config *config,
		       const struct config *defaults)
{
	struct strings values = {}, default_values = {};
	bool changed;

	option_values(option, &config->top, &values);
	option_values(option, &defaults->top, &default_values);
	changed = values.count != default_values.count ||
		  (values.count && strcmp(values.items[0], default_values.items[0]) != 0);
	strings_free(&values);
	strings_free(&default_values);
	return changed && option_is_given(option, &config->top);
}

/* Returns why the option has no effect, or NULL if it has one. */
static const char *find_reason(const struct option_spec *option, const struct config *config,
			       enum command command, unsigned int features)
{
	/*
	 * The other commands may share the file of a `run` or an `attach`, and read only the keys
	 * that concern them, so they do not warn of the rest.
	 */
	if (!(option->commands & command))
		return command & (COMMAND_RUN | COMMAND_ATTACH) ? "it is another command's" : NULL;
	if (command == COMMAND_ATTACH && !config->export.count && option->scope == SCOPE_EXPORT)
		return "it is an exporter's, and without --export none is started";
	if (!strcmp(option->name, "section") && config->section == SECTION_NONE)
		return NULL;
	if (!strcmp(option->name, "max-delay") && config->max_delay > SECOND &&
	    features & WITH_SFLOW)
		return "sFlow lets no sample wait longer than a second";
	if (!strcmp(option->name, "hook") && config->top.direction == DIRECTION_OUT &&
	    !config->observe.count && config->top.hook != HOOK_DROP)
		return "XDP sees only incoming packets, so -d out uses tc";
	for (size_t i = 0; i < ARRAY_SIZE(conditions); i++)
		for (const char *const *name = conditions[i].options; *name; name++)
			if (!strcmp(*name, option->name) && !(features & conditions[i].needs))
				return conditions[i].reason;
	return NULL;
}

void config_warn_of_live_options(const struct config *config)
{
	struct config defaults;

	config_from_text(&defaults, "");
	for (const struct option_spec *option = option_specs; option->name; option++)
		if (option->commands & COMMAND_TOP && option->commands & COMMAND_RUN &&
		    !(option->commands & (COMMAND_REPLAY | COMMAND_COLLECT)) &&
		    is_changed(option, config, &defaults))
			log_warning("--%s has no effect: no interface is sampled", option->name);
	config_free(&defaults);
}

static void warn_of_file_names(const struct config *config)
{
	for_each(url, &config->export)
		if (config->rotate_interval && url_path(*url) && strchr(*url, '%'))
			log_warning(
				"%s: a %% stays as it is, because psamp adds the time to the name by itself",
				*url);
	for_each(url, &config->export)
		if (!strncmp(*url, "file:", strlen("file:")) &&
		    (strcasestr(*url, ".pcap") || text_ends_with(*url, ".json")) &&
		    !strcasestr(*url, ".ipfix") && !strchr(strcasestr(*url, ".pcap") ?: "", '/'))
			log_warning(
				"%s is written as IPFIX, whatever its name; for a capture use -w, and for JSON use --format and redirect stdout",
				*url);
}

void config_warn_of_unused(const struct config *config, enum command command)
{
	unsigned int features = features_of(config, command);
	struct config defaults;

	config_from_text(&defaults, "");
	for (const struct option_spec *option = option_specs; option->name; option++) {
		const char *reason = find_reason(option, config, command, features);

		if (reason && is_changed(option, config, &defaults))
			log_warning("--%s has no effect: %s", option->name, reason);
	}
	config_free(&defaults);
	if (!(command & (COMMAND_COLLECT | COMMAND_TRACE)))
		warn_of_file_names(config);
}
