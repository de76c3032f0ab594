// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/option.h"

#include <math.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/value.h"
#include "config/option_check.h"
#include "ipfix/record.h"
#include "selection/tunnels.h"

#define DAY (86400 * SECOND)

/* The sets of commands that take an option. */
#define LOADERS (COMMAND_RUN | COMMAND_ATTACH | COMMAND_CHECK)
#define EXPORTERS (LOADERS | COMMAND_EXPORT | COMMAND_REPLAY)
#define INSTANCES (LOADERS | COMMAND_EXPORT | COMMAND_DETACH | COMMAND_STATUS)
#define COLLECTORS (COMMAND_COLLECT | COMMAND_TRACE)
#define SAMPLERS (LOADERS | COMMAND_TOP)
#define LISTENERS (COLLECTORS | COMMAND_TOP)
#define ALL (EXPORTERS | INSTANCES | LISTENERS)
#define AT(member) offsetof(struct config, member)

static const char *const section_names[] = { "frame",	     "ip",   "ip-payload", "mpls",
					     "mpls-payload", "none", NULL };
static const char *const profile_names[] = { "compat", "strict", NULL };
static const char *const format_names[] = { "text", "json", "pcap", NULL };

const char *const grouping_names[] = { "src",	    "dst",	 "pair",     "port", "flow",
				       "interface", "namespace", "workload", NULL };

/* clang-format off */
const struct option_spec option_specs[] = {
	{ .name = "interfaces", .long_name = "interface", .letter = 'i', .type = OPTION_LIST,
	  .offset = AT(top.interfaces), .commands = SAMPLERS, .scope = SCOPE_SELECTION,
	  .value_name = "IFACE", .help = "an interface, a glob, type:pod, or any for all; repeatable",
	  .max = MAX_INTERFACES, .check = option_check_pattern, .in_group = true },
	{ .name = "read", .letter = 'r', .type = OPTION_LIST, .offset = AT(files),
	  .commands = COMMAND_REPLAY | COMMAND_TOP, .value_name = "FILE",
	  .help = "a file to read, or - for stdin; repeatable", .max = UINT32_MAX,
	  .check = option_check_path, .needs_full_name = true },
	{ .name = "filter", .letter = 'f', .type = OPTION_TEXT, .offset = AT(top.filter),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION, .value_name = "EXPR",
	  .help = "a pcap filter before every sequence; alone, it keeps all that it matches",
	  .check = option_check_filter, .in_group = true, .needs_full_name = true },
	{ .name = "exclude", .type = OPTION_LIST, .offset = AT(exclude), .commands = SAMPLERS,
	  .scope = SCOPE_SELECTION, .value_name = "GLOB",
	  .help = "leave these interfaces out; repeatable", .max = MAX_INTERFACES,
	  .check = option_check_pattern },
	{ .name = "select", .letter = 's', .type = OPTION_LIST, .offset = AT(top.select),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION, .value_name = "SEQUENCE",
	  .help = "stages joined by |; repeat for parallel sequences", .fallback = "random 1/1000",
	  .max = MAX_SEQUENCES, .check = option_check_sequence, .in_group = true },
	{ .name = "direction", .letter = 'd', .type = OPTION_CHOICE, .offset = AT(top.direction),
	  .commands = SAMPLERS, .scope = SCOPE_SELECTION, .value_name = "WAY",
	  .help = "in, out or both; -Q takes in, out or inout", .fallback = "both", .choices = direction_names,
	  .in_group = true },
	{ .name = "hook", .type = OPTION_CHOICE, .offset = AT(top.hook), .commands = SAMPLERS,
	  .scope = SCOPE_SELECTION, .value_name = "HOOK",
	  .help = "tc; xdp or xdp-generic, with tc for egress; or drop, for dropped packets",
	  .fallback = "tc", .choices = hook_names, .in_group = true },
	{ .name = "inner", .type = OPTION_FLAG, .offset = AT(top.inner),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION,
	  .help = "select and report the packet inside a tunnel", .in_group = true },
	{ .name = "tunnel-port", .type = OPTION_LIST, .offset = AT(tunnel_ports),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION, .value_name = "KIND=PORT",
	  .help = "a further UDP port of vxlan, geneve or gtpu; repeatable",
	  .max = MAX_TUNNEL_PORTS, .check = option_check_tunnel_ports },
	{ .name = "ordered", .type = OPTION_FLAG, .offset = AT(ordered),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION,
	  .help = "one selection state for all CPUs" },
	{ .name = "ring-size", .type = OPTION_SIZE, .offset = AT(ring_size), .commands = SAMPLERS,
	  .scope = SCOPE_SELECTION, .value_name = "BYTES",
	  .help = "the kernel's buffer, rounded up to a power of two", .fallback = "4M",
	  .min = 4 << 10, .max = 1 << 30 },
	{ .name = "as-table", .type = OPTION_TEXT, .offset = AT(as_table),
	  .commands = SAMPLERS | COMMAND_REPLAY, .scope = SCOPE_SELECTION, .value_name = "FILE",
	  .help = "lines of prefix and AS number, for srcas and dstas", .check = option_check_file },
	{ .name = "section", .type = OPTION_CHOICE, .offset = AT(section), .commands = EXPORTERS,
	  .scope = SCOPE_REPORT, .value_name = "PART",
	  .help = "frame, ip, ip-payload, mpls, mpls-payload or none", .fallback = "frame",
	  .choices = section_names },
	{ .name = "snaplen", .type = OPTION_NUMBER, .offset = AT(snaplen), .commands = EXPORTERS,
	  .scope = SCOPE_REPORT, .value_name = "N", .help = "bytes of the section, at most 9216; if given, also for -w",
	  .fallback = "128", .max = MAX_WRITE_SNAPLEN },
	{ .name = "write-snaplen", .type = OPTION_NUMBER, .offset = AT(write_snaplen),
	  .commands = EXPORTERS, .scope = SCOPE_REPORT, .value_name = "N",
	  .help = "bytes of each packet for -w, if that is to differ from --snaplen", .min = 1,
	  .max = MAX_WRITE_SNAPLEN, .needs_full_name = true },
	{ .name = "headers-only", .type = OPTION_FLAG, .offset = AT(headers_only),
	  .commands = EXPORTERS, .scope = SCOPE_REPORT,
	  .help = "end the section after the transport header" },
	{ .name = "profile", .type = OPTION_CHOICE, .offset = AT(profile), .commands = EXPORTERS,
	  .scope = SCOPE_REPORT, .value_name = "PROFILE",
	  .help = "compat, for stock collectors, or strict", .fallback = "compat",
	  .choices = profile_names },
	{ .name = "fields", .type = OPTION_LIST, .offset = AT(fields), .commands = EXPORTERS,
	  .scope = SCOPE_REPORT, .value_name = "A,B",
	  .help = "report exactly these IANA elements; or with +A,B, the profile's and these",
	  .max = MAX_LISTED_FIELDS, .check = option_check_fields },
	{ .name = "domain", .type = OPTION_NUMBER, .offset = AT(domain), .commands = EXPORTERS,
	  .scope = SCOPE_REPORT, .value_name = "N", .help = "the first Observation Domain",
	  .fallback = "1", .max = UINT32_MAX },
	{ .name = "max-delay", .type = OPTION_DURATION, .offset = AT(max_delay),
	  .commands = EXPORTERS, .scope = SCOPE_REPORT, .value_name = "TIME",
	  .help = "how long a report may wait for others", .fallback = "100ms", .max = DAY },
	{ .name = "export", .letter = 'e', .type = OPTION_LIST, .offset = AT(export),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "URL",
	  .help = "udp|tcp|sctp|tls|dtls|sflow://HOST[:PORT], or file|pcap:PATH; repeatable",
	  .max = MAX_EXPORTS, .check = option_check_url },
	{ .name = "write", .letter = 'w', .type = OPTION_TEXT, .offset = AT(write),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "FILE",
	  .help = "write whole packets to a pcap, or - for stdout; a .pcapng has interfaces too",
	  .check = option_check_path, .needs_full_name = true },
	{ .name = "format", .type = OPTION_CHOICE, .offset = AT(format),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "FORMAT",
	  .help = "print text or json; a command that prints packets also takes pcap", .fallback = "text",
	  .choices = format_names },
	{ .name = "agent-address", .type = OPTION_TEXT, .offset = AT(agent_address),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "ADDR",
	  .help = "the address by which sFlow collectors know this host",
	  .check = option_check_address, .needs_full_name = true },
	{ .name = "source-address", .type = OPTION_TEXT, .offset = AT(source_address),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "ADDR",
	  .help = "the address that the export is sent from", .check = option_check_address },
	{ .name = "source-interface", .type = OPTION_TEXT, .offset = AT(source_interface),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "IFACE",
	  .help = "the interface or VRF that the export leaves through", .check = option_check_device },
	{ .name = "promiscuous", .type = OPTION_FLAG, .offset = AT(promiscuous),
	  .commands = SAMPLERS | COMMAND_EXPORT, .scope = SCOPE_EXPORT,
	  .help = "also receive frames for other hosts, as on a mirror port",
	  .needs_full_name = true },
	{ .name = "stats-interval", .type = OPTION_DURATION, .offset = AT(stats_interval),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "TIME",
	  .help = "between statistics records, and sFlow's counters", .fallback = "10s", .min = 10 * MILLISECOND,
	  .max = DAY },
	{ .name = "template-interval", .type = OPTION_DURATION, .offset = AT(template_interval),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "TIME",
	  .help = "between repeats of templates and options", .fallback = "60s",
	  .min = 10 * MILLISECOND, .max = DAY },
	{ .name = "message-size", .type = OPTION_SIZE, .offset = AT(message_size),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "BYTES",
	  .help = "the largest message; for UDP, what fits the path", .min = 256,
	  .max = IPFIX_MAX_MESSAGE },
	{ .name = "common", .type = OPTION_LIST, .offset = AT(common), .commands = EXPORTERS,
	  .scope = SCOPE_EXPORT, .value_name = "A,B",
	  .help = "send these fields once, as Common Properties; repeatable",
	  .max = MAX_COMMON_SETS, .check = option_check_elements },
	{ .name = "rate-limit", .type = OPTION_NUMBER, .offset = AT(rate_limit),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "N",
	  .help = "reports a second for each collector", .min = 1, .max = 1000000000 },
	{ .name = "queue-size", .type = OPTION_SIZE, .offset = AT(queue_size),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "BYTES",
	  .help = "what may wait for each collector", .fallback = "4M", .min = 64 << 10,
	  .max = 1 << 30 },
	{ .name = "max-queue-delay", .type = OPTION_DURATION, .offset = AT(max_queue_delay),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "TIME",
	  .help = "a report that has waited so long for a collector is dropped", .fallback = "10s",
	  .min = MILLISECOND, .max = DAY },
	{ .name = "reconnect", .type = OPTION_DURATION, .offset = AT(reconnect),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "TIME",
	  .help = "between attempts to reach a collector", .fallback = "60s",
	  .min = 10 * MILLISECOND, .max = DAY },
	{ .name = "rotate-size", .type = OPTION_SIZE, .offset = AT(rotate_size),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "BYTES",
	  .help = "begin a new file after so much, before compression", .min = 16 << 10,
	  .max = UINT64_C(1) << 40 },
	{ .name = "rotate-interval", .type = OPTION_DURATION, .offset = AT(rotate_interval),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "TIME",
	  .help = "begin a new file after so long", .min = 100 * MILLISECOND, .max = 31 * DAY },
	{ .name = "rotate-keep", .type = OPTION_NUMBER, .offset = AT(rotate_keep),
	  .commands = EXPORTERS, .scope = SCOPE_EXPORT, .value_name = "N",
	  .help = "delete the oldest rotated files, so that N are left", .min = 1,
	  .max = UINT32_MAX },
	{ .name = "tls-ca", .type = OPTION_TEXT, .offset = AT(tls.ca),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "FILE",
	  .help = "the authorities that vouch for the other end, in PEM", .check = option_check_file },
	{ .name = "tls-cert", .type = OPTION_TEXT, .offset = AT(tls.certificate),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "FILE",
	  .help = "this end's certificate, then any intermediates", .check = option_check_file },
	{ .name = "tls-key", .type = OPTION_TEXT, .offset = AT(tls.key),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "FILE",
	  .help = "its private key", .check = option_check_file },
	{ .name = "tls-peer", .type = OPTION_LIST, .offset = AT(tls.peers),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "NAME",
	  .help = "a name that the other end may have; repeatable", .max = MAX_INTERFACES,
	  .check = option_check_peer },
	{ .name = "metrics", .type = OPTION_TEXT, .offset = AT(metrics),
	  .commands = LOADERS | COMMAND_EXPORT, .scope = SCOPE_EXPORT, .value_name = "ADDR:PORT",
	  .help = "serve /metrics, /healthz and /readyz there", .check = option_check_endpoint },
	{ .name = "kubernetes", .type = OPTION_FLAG, .offset = AT(kubernetes),
	  .commands = LOADERS | COMMAND_EXPORT | LISTENERS, .scope = SCOPE_EXPORT,
	  .help = "name the interfaces of this node's pods; where reports are read, name addresses" },
	{ .name = "count", .letter = 'c', .type = OPTION_NUMBER, .offset = AT(count),
	  .commands = EXPORTERS | LISTENERS, .scope = SCOPE_EXPORT, .value_name = "N",
	  .help = "stop after N reports", .min = 1, .max = UINT64_MAX },
	{ .name = "seed", .type = OPTION_NUMBER, .offset = AT(seed),
	  .commands = COMMAND_REPLAY | COMMAND_CHECK | COMMAND_TOP, .scope = SCOPE_PROCESS, .value_name = "N",
	  .help = "make the random choices repeatable", .max = UINT64_MAX },
	{ .name = "summary", .type = OPTION_FLAG, .offset = AT(summary),
	  .commands = COMMAND_COLLECT, .scope = SCOPE_COLLECTING,
	  .help = "in place of the records, print estimates for each sequence at the end" },
	{ .name = "by", .type = OPTION_CHOICE, .offset = AT(by), .commands = COMMAND_TOP,
	  .scope = SCOPE_COLLECTING, .value_name = "WHAT",
	  .help = "src, dst, pair, port, flow, interface, namespace or workload", .fallback = "src",
	  .choices = grouping_names },
	{ .name = "serve", .type = OPTION_FLAG, .offset = AT(serve), .commands = COMMAND_TOP,
	  .scope = SCOPE_COLLECTING, .needs_full_name = true,
	  .help = "show nothing, but give the tables to any 'psamp top' without a source" },
	{ .name = "when-stopped", .type = OPTION_FLAG, .offset = AT(when_stopped),
	  .commands = COMMAND_DETACH, .needs_full_name = true, .command_line_only = true,
	  .help = "wait for SIGTERM, and then remove only what a killed run has left" },
	{ .name = "with-origin", .type = OPTION_FLAG, .offset = AT(with_origin),
	  .commands = COMMAND_COLLECT, .scope = SCOPE_COLLECTING,
	  .help = "name the exporter in each line; in JSON as @origin and @domain" },
	{ .name = "window", .type = OPTION_DURATION, .offset = AT(window),
	  .commands = COMMAND_TRACE, .scope = SCOPE_COLLECTING, .value_name = "TIME",
	  .help = "how far apart the reports of one packet may be, clock errors included",
	  .fallback = "1s", .min = MICROSECOND, .max = DAY },
	{ .name = "template-lifetime", .type = OPTION_DURATION, .offset = AT(template_lifetime),
	  .commands = LISTENERS, .scope = SCOPE_COLLECTING, .value_name = "TIME",
	  .help = "for templates and Common Properties on UDP and DTLS", .fallback = "30m",
	  .min = 100 * MILLISECOND, .max = 31 * DAY },
	{ .name = "max-sessions", .type = OPTION_NUMBER, .offset = AT(max_sessions),
	  .commands = LISTENERS, .scope = SCOPE_COLLECTING, .value_name = "N",
	  .help = "Transport Sessions at a time", .fallback = "1024", .min = 1, .max = 65536 },
	{ .name = "max-state", .type = OPTION_SIZE, .offset = AT(max_state), .commands = LISTENERS,
	  .scope = SCOPE_COLLECTING, .value_name = "BYTES",
	  .help = "for the templates, properties and waiting records of all sessions",
	  .fallback = "128M", .min = 1 << 20, .max = UINT64_C(1) << 40 },
	{ .name = "name", .type = OPTION_TEXT, .offset = AT(name), .commands = INSTANCES,
	  .scope = SCOPE_PROCESS, .value_name = "NAME", .help = "the instance",
	  .fallback = "default", .variable = "PSAMP_NAME", .check = option_check_name },
	{ .name = "pin-dir", .type = OPTION_TEXT, .offset = AT(pin_dir), .commands = INSTANCES | COMMAND_TOP,
	  .scope = SCOPE_PROCESS, .value_name = "DIR", .help = "where instances are pinned",
	  .fallback = "/sys/fs/bpf/psamp", .variable = "PSAMP_PIN_DIR", .check = option_check_pin_dir },
	{ .name = "quiet", .letter = 'q', .type = OPTION_FLAG, .offset = AT(quiet),
	  .commands = COMMAND_CHECK, .help = "print only errors and warnings",
	  .command_line_only = true },
	{ .name = "json", .type = OPTION_FLAG, .offset = AT(json), .commands = COMMAND_STATUS,
	  .help = "print JSON" },
	{ .name = "config", .type = OPTION_TEXT, .offset = AT(path), .commands = ALL,
	  .value_name = "FILE", .help = "read options from YAML; the command line wins",
	  .check = option_check_path, .command_line_only = true },
	{ .name = "help", .letter = 'h', .type = OPTION_FLAG, .offset = AT(help), .commands = ALL,
	  .help = "show this", .command_line_only = true },
	{},
};
/* clang-format on */
_Static_assert(ARRAY_SIZE(option_specs) <= 64, "each option has a bit in `given`");
_Static_assert(offsetof(struct config, top) == 0, "one offset serves a config and a group");

static void *member_of(const struct option_spec *option, const struct group *group)
{
	return (char *)group + option->offset;
}

static uint64_t bit_of(const struct option_spec *option)
{
	return UINT64_C(1) << (option - option_specs);
}

const char *option_long_name(const struct option_spec *option)
{
	return option->long_name ?: option->name;
}

const char *option_interface_pattern(const char *text)
{
	return strcasecmp(text, "any") != 0 ? text : "*";
}

const struct option_spec *option_named(const char *name)
{
	for (const struct option_spec *option = option_specs; option->name; option++)
		if (!strcmp(option->name, name) || !strcmp(option_long_name(option), name))
			return option;
	return NULL;
}

bool option_is_given(const struct option_spec *option, const struct group *group)
{
	return group->given & bit_of(option);
}

static int set_text(const struct option_spec *option, void *member, const char *text,
		    const char *directory)
{
	struct strings *list = member;
	char *checked = string_copy(text);
	int err = option->check(&checked, directory);

	if (!err && option->type == OPTION_TEXT)
		string_set(member, checked);
	else if (!err && list->count == option->max)
		err = invalid("at most %" PRIu64 " are allowed; give fewer", option->max);
	else if (!err)
		strings_add(list, checked);
	free(checked);
	return err;
}

int option_set(const struct option_spec *option, struct group *group, const char *text,
	       const char *directory)
{
	void *member = member_of(option, group);
	int choice;

	group->given |= bit_of(option);
	switch (option->type) {
	case OPTION_FLAG:
		return value_flag(text, member);
	case OPTION_CHOICE:
		choice = value_choice(text, option->choices);
		*(int *)member = choice;
		return choice < 0 ? choice : 0;
	case OPTION_NUMBER:
		return value_number(text, option->min, option->max, member);
	case OPTION_DURATION:
		return value_duration(text, option->min, option->max, member);
	case OPTION_SIZE:
		return value_size(text, option->min, option->max, member);
	default:
		return set_text(option, member, text, directory);
	}
}

void option_clear(const struct option_spec *option, struct group *group)
{
	if (option->type == OPTION_LIST)
		strings_free(member_of(option, group));
	if (option->type == OPTION_TEXT)
		string_set(member_of(option, group), NULL);
	if (option->type == OPTION_FLAG)
		*(bool *)member_of(option, group) = false;
	group->given &= ~bit_of(option);
}

void option_values(const struct option_spec *option, const struct group *group,
		   struct strings *values)
{
	const void *member = member_of(option, group);
	char text[VALUE_TEXT_SIZE];

	if (!option->fallback && option->type != OPTION_FLAG && !option_is_given(option, group))
		return;
	switch (option->type) {
	case OPTION_FLAG:
		strings_add(values, *(const bool *)member ? "true" : "false");
		break;
	case OPTION_CHOICE:
		strings_add(values, option->choices[*(const int *)member]);
		break;
	case OPTION_NUMBER:
		*list_add(values) = string_format("%" PRIu64, *(const uint64_t *)member);
		break;
	case OPTION_DURATION:
		strings_add(values, value_duration_text(*(const uint64_t *)member, text));
		break;
	case OPTION_SIZE:
		strings_add(values, value_size_text(*(const uint64_t *)member, text));
		break;
	case OPTION_TEXT:
		strings_add(values, *(char *const *)member);
		break;
	case OPTION_LIST:
		for_each(item, (const struct strings *)member)
			strings_add(values, *item);
	}
}

void option_copy(const struct option_spec *option, struct group *to, const struct group *from)
{
	struct strings values = {};

	option_values(option, from, &values);
	option_clear(option, to);
	/* A list does not go through option_set(), whose check would read each init=@FILE again. */
	if (option->type == OPTION_LIST) {
		*(struct strings *)member_of(option, to) = values;
		to->given |= bit_of(option);
		return;
	}
	for_each(value, &values)
		option_set(option, to, *value, NULL);
	strings_free(&values);
}

bool config_is_given(const struct config *config, const char *name)
{
	return option_is_given(option_named(name), &config->top);
}
