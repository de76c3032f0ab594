// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/option.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "ipfix/record.h"
#include "selection/catalog.h"
#include "transport/url.h"

#define MAX_NAME 48
#define MAX_PATTERN 1024
#define MAX_PEER 254
#define DAY (86400 * SECOND)

#define LOADERS (COMMAND_RUN | COMMAND_ATTACH | COMMAND_CHECK)
#define EXPORTERS (LOADERS | COMMAND_EXPORT | COMMAND_REPLAY)
#define INSTANCES (LOADERS | COMMAND_EXPORT | COMMAND_DETACH | COMMAND_STATUS)
#define COLLECTORS (COMMAND_COLLECT | COMMAND_TRACE)
#define ALL (EXPORTERS | INSTANCES | COLLECTORS)
#define AT(member) offsetof(struct config, member)

static const char *const section_names[] = { "frame",	     "ip",   "ip-payload", "mpls",
					     "mpls-payload", "none", NULL };
static const char *const profile_names[] = { "compat", "strict", NULL };
static const char *const format_names[] = { "text", "json", "pcap", NULL };

static int check_pattern(char **text, const char *directory __attribute__((unused)))
{
	if (!strncasecmp(*text, "init=", strlen("init=")))
		return invalid("init= belongs to a sequence; put the whole sequence in quotes");
	if (!**text || strpbrk(*text, " \t\n/") || strnlen(*text, MAX_PATTERN) == MAX_PATTERN)
		return invalid("'%.64s' cannot be an interface; give one name or glob at a time",
			       *text);
	return 0;
}

static int check_sequence(char **text, const char *directory)
{
	struct sequence *sequence;
	int err;

	if (strlen(*text) > MAX_SEQUENCE_TEXT)
		return invalid("a sequence has at most %d characters; shorten it",
			       MAX_SEQUENCE_TEXT);
	err = sequence_parse(*text, directory, &sequence);
	if (!err)
		string_set(text, sequence->written);
	sequence_put(sequence);
	return err;
}

static int check_url(char **text, const char *directory __attribute__((unused)))
{
	struct url url;
	int err = url_parse(*text, &url);

	if (!err)
		string_set(text, url.text);
	url_free(&url);
	return err;
}

static int check_endpoint(char **text, const char *directory __attribute__((unused)))
{
	struct url url;
	int err = url_parse_endpoint(*text, &url);

	url_free(&url);
	return err;
}

/* The name becomes a directory in bpffs, which allows no dots. */
static int check_name(char **text, const char *directory __attribute__((unused)))
{
	size_t length =
		strspn(*text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");

	if (!length || length > MAX_NAME || (*text)[length])
		return invalid(
			"'%.64s' cannot name an instance; use up to %d letters, digits, - and _",
			*text, MAX_NAME);
	return 0;
}

static int check_path(char **text, const char *directory __attribute__((unused)))
{
	return **text ? 0 : invalid("the path is empty; give one");
}

/* The file is read again later, from another directory. */
static int check_file(char **text, const char *directory)
{
	char *path = file_path_from(directory, *text);
	int err = check_path(text, directory);

	free(*text);
	*text = path;
	return err;
}

static int check_pin_dir(char **text, const char *directory)
{
	static const char bpffs[] = "/sys/fs/bpf/";
	int err = check_file(text, directory);

	if (!err && !strncmp(*text, bpffs, strlen(bpffs)))
		for (const char *dot = *text; (dot = strchr(dot + 1, '.'));)
			if (!strchr("/.", dot[-1]) || !strchr("/.", dot[1]))
				return invalid(
					"bpffs allows no dot in a name; choose another than '%.64s'",
					*text);
	return err;
}

static int check_elements(char **text, const char *directory __attribute__((unused)))
{
	struct element_list list = {};
	int err = element_list_parse(&list, *text);

	free(*text);
	*text = element_list_text(&list);
	return err;
}

static int check_peer(char **text, const char *directory __attribute__((unused)))
{
	return **text && **text != '.' && !strpbrk(*text, ", \t") &&
			       strnlen(*text, MAX_PEER + 1) <= MAX_PEER
		       ? 0
		       : invalid("'%.64s' is not a name; give one name or address at a time",
				 *text);
}

const struct option_spec options[] = {
	{ "interfaces", 0, OPTION_LIST, AT(top.interfaces), LOADERS, SCOPE_SELECTION,
	  .most = MAX_INTERFACES, .check = check_pattern, .in_group = true },
	{ "exclude", 0, OPTION_LIST, AT(exclude), LOADERS, SCOPE_SELECTION, "GLOB",
	  "leave these interfaces out; repeatable", .most = MAX_INTERFACES,
	  .check = check_pattern },
	{ "select", 's', OPTION_LIST, AT(top.select), LOADERS | COMMAND_REPLAY, SCOPE_SELECTION,
	  "SEQUENCE", "stages joined by |; repeat for parallel sequences", "random 1/1000",
	  .most = MAX_SEQUENCES, .check = check_sequence, .in_group = true },
	{ "direction", 'd', OPTION_CHOICE, AT(top.direction), LOADERS, SCOPE_SELECTION, "WAY",
	  "in, out or both", "both", .choices = direction_names, .in_group = true },
	{ "hook", 0, OPTION_CHOICE, AT(top.hook), LOADERS, SCOPE_SELECTION, "HOOK",
	  "tc; xdp or xdp-generic, with tc for egress; or drop, for dropped packets", "tc",
	  .choices = hook_names, .in_group = true },
	{ "ordered", 0, OPTION_FLAG, AT(ordered), LOADERS | COMMAND_REPLAY, SCOPE_SELECTION, NULL,
	  "one selection state for all CPUs" },
	{ "ring-size", 0, OPTION_SIZE, AT(ring_size), LOADERS, SCOPE_SELECTION, "BYTES",
	  "the kernel's buffer, rounded up to a power of two", "4M", 4 << 10, 1 << 30 },

	{ "as-table", 0, OPTION_TEXT, AT(as_table), LOADERS | COMMAND_REPLAY, SCOPE_SELECTION,
	  "FILE", "lines of prefix and AS number, for srcas and dstas", .check = check_file },
	{ "section", 0, OPTION_CHOICE, AT(section), EXPORTERS, SCOPE_REPORT, "PART",
	  "frame, ip, ip-payload, mpls, mpls-payload or none", "frame", .choices = section_names },
	{ "snaplen", 0, OPTION_NUMBER, AT(snaplen), EXPORTERS, SCOPE_REPORT, "N",
	  "bytes of the section, at most 512", "128", 0, MAX_SNAPLEN },
	{ "headers-only", 0, OPTION_FLAG, AT(headers_only), EXPORTERS, SCOPE_REPORT, NULL,
	  "end the section after the transport header" },
	{ "profile", 0, OPTION_CHOICE, AT(profile), EXPORTERS, SCOPE_REPORT, "PROFILE",
	  "compat, for stock collectors, or strict", "compat", .choices = profile_names },
	{ "fields", 0, OPTION_LIST, AT(fields), EXPORTERS, SCOPE_REPORT, "A,B",
	  "report exactly these IANA elements, after the sequence's id", .most = MAX_LISTED_FIELDS,
	  .check = check_elements },
	{ "domain", 0, OPTION_NUMBER, AT(domain), EXPORTERS, SCOPE_REPORT, "N",
	  "the first Observation Domain", "1", 0, UINT32_MAX },
	{ "max-delay", 0, OPTION_DURATION, AT(max_delay), EXPORTERS, SCOPE_REPORT, "TIME",
	  "how long a report may wait for others", "100ms", 0, DAY },

	{ "export", 'e', OPTION_LIST, AT(export), EXPORTERS, SCOPE_EXPORT, "URL",
	  "udp|tcp|sctp|tls|dtls://HOST[:PORT] or file:PATH; repeatable", .most = MAX_EXPORTS,
	  .check = check_url },
	{ "format", 0, OPTION_CHOICE, AT(format), EXPORTERS | COLLECTORS, SCOPE_EXPORT, "FORMAT",
	  "what is printed: text, json, or for packets pcap", "text", .choices = format_names },
	{ "stats-interval", 0, OPTION_DURATION, AT(stats_interval), EXPORTERS, SCOPE_EXPORT, "TIME",
	  "between statistics records", "10s", 10 * MILLISECOND, DAY },
	{ "template-interval", 0, OPTION_DURATION, AT(template_interval), EXPORTERS, SCOPE_EXPORT,
	  "TIME", "between repeats of templates and options", "60s", 10 * MILLISECOND, DAY },
	{ "message-size", 0, OPTION_SIZE, AT(message_size), EXPORTERS, SCOPE_EXPORT, "BYTES",
	  "the largest IPFIX message; for UDP, what fits the path", NULL, 256, IPFIX_MAX_MESSAGE },
	{ "common", 0, OPTION_LIST, AT(common), EXPORTERS, SCOPE_EXPORT, "A,B",
	  "send these fields once, as Common Properties; repeatable", .most = MAX_COMMON_SETS,
	  .check = check_elements },
	{ "rate-limit", 0, OPTION_NUMBER, AT(rate_limit), EXPORTERS, SCOPE_EXPORT, "N",
	  "reports a second for each collector", NULL, 1, 1000000000 },
	{ "queue-size", 0, OPTION_SIZE, AT(queue_size), EXPORTERS, SCOPE_EXPORT, "BYTES",
	  "what may wait for each collector", "4M", 64 << 10, 1 << 30 },
	{ "max-queue-delay", 0, OPTION_DURATION, AT(max_queue_delay), EXPORTERS, SCOPE_EXPORT,
	  "TIME", "a report that has waited so long for a collector is dropped", "10s", MILLISECOND,
	  DAY },
	{ "reconnect", 0, OPTION_DURATION, AT(reconnect), EXPORTERS, SCOPE_EXPORT, "TIME",
	  "between attempts to reach a collector", "60s", 10 * MILLISECOND, DAY },
	{ "rotate-size", 0, OPTION_SIZE, AT(rotate_size), EXPORTERS, SCOPE_EXPORT, "BYTES",
	  "begin a new file after so much, before compression", NULL, 16 << 10, UINT64_C(1) << 40 },
	{ "rotate-interval", 0, OPTION_DURATION, AT(rotate_interval), EXPORTERS, SCOPE_EXPORT,
	  "TIME", "begin a new file after so long", NULL, 100 * MILLISECOND, 31 * DAY },
	{ "tls-ca", 0, OPTION_TEXT, AT(tls.ca), EXPORTERS | COLLECTORS, SCOPE_EXPORT, "FILE",
	  "the authorities that vouch for the other end, in PEM", .check = check_file },
	{ "tls-cert", 0, OPTION_TEXT, AT(tls.certificate), EXPORTERS | COLLECTORS, SCOPE_EXPORT,
	  "FILE", "this end's certificate, then any intermediates", .check = check_file },
	{ "tls-key", 0, OPTION_TEXT, AT(tls.key), EXPORTERS | COLLECTORS, SCOPE_EXPORT, "FILE",
	  "its private key", .check = check_file },
	{ "tls-peer", 0, OPTION_LIST, AT(tls.peers), EXPORTERS | COLLECTORS, SCOPE_EXPORT, "NAME",
	  "a name that the other end may have; repeatable", .most = MAX_INTERFACES,
	  .check = check_peer },
	{ "metrics", 0, OPTION_TEXT, AT(metrics), LOADERS | COMMAND_EXPORT, SCOPE_EXPORT,
	  "ADDR:PORT", "serve /metrics, /healthz and /readyz there", .check = check_endpoint },
	{ "kubernetes", 0, OPTION_FLAG, AT(kubernetes), LOADERS | COMMAND_EXPORT, SCOPE_EXPORT,
	  NULL, "name the interfaces of this node's pods" },
	{ "count", 'c', OPTION_NUMBER, AT(count), EXPORTERS | COLLECTORS, SCOPE_EXPORT, "N",
	  "stop after N reports", NULL, 1, UINT64_MAX },

	{ "seed", 0, OPTION_NUMBER, AT(seed), COMMAND_REPLAY | COMMAND_CHECK, SCOPE_PROCESS, "N",
	  "make the random choices repeatable", NULL, 0, UINT64_MAX },
	{ "summary", 0, OPTION_FLAG, AT(summary), COMMAND_COLLECT, SCOPE_COLLECTING, NULL,
	  "in place of the records, print estimates for each sequence at the end" },
	{ "with-origin", 0, OPTION_FLAG, AT(with_origin), COMMAND_COLLECT, SCOPE_COLLECTING, NULL,
	  "name the exporter in each line; in JSON as @origin and @domain" },
	{ "window", 0, OPTION_DURATION, AT(window), COMMAND_TRACE, SCOPE_COLLECTING, "TIME",
	  "how far apart the reports of one packet may be, clock errors included", "1s",
	  MICROSECOND, DAY },
	{ "template-lifetime", 0, OPTION_DURATION, AT(template_lifetime), COLLECTORS,
	  SCOPE_COLLECTING, "TIME", "for templates and Common Properties on UDP and DTLS", "30m",
	  100 * MILLISECOND, 31 * DAY },
	{ "max-sessions", 0, OPTION_NUMBER, AT(max_sessions), COLLECTORS, SCOPE_COLLECTING, "N",
	  "Transport Sessions at a time", "1024", 1, 65536 },
	{ "max-state", 0, OPTION_SIZE, AT(max_state), COLLECTORS, SCOPE_COLLECTING, "BYTES",
	  "for the templates, properties and waiting records of all sessions", "128M", 1 << 20,
	  UINT64_C(1) << 40 },
	{ "name", 0, OPTION_TEXT, AT(name), INSTANCES, SCOPE_PROCESS, "NAME", "the instance",
	  "default", .check = check_name },
	{ "pin-dir", 0, OPTION_TEXT, AT(pin_dir), INSTANCES, SCOPE_PROCESS, "DIR",
	  "where instances are pinned", "/sys/fs/bpf/psamp", .check = check_pin_dir },
	{ "quiet", 'q', OPTION_FLAG, AT(quiet), COMMAND_CHECK, 0, NULL,
	  "print only errors and warnings", .command_line_only = true },
	{ "json", 0, OPTION_FLAG, AT(json), COMMAND_STATUS, 0, NULL, "print JSON" },
	{ "config", 0, OPTION_TEXT, AT(path), ALL, 0, "FILE",
	  "read options from YAML; the command line wins", .check = check_path,
	  .command_line_only = true },
	{ "help", 'h', OPTION_FLAG, AT(help), ALL, 0, NULL, "show this",
	  .command_line_only = true },
	{},
};
_Static_assert(ARRAY_SIZE(options) <= 64, "each option has a bit in `given`");
_Static_assert(offsetof(struct config, top) == 0, "one offset serves a config and a group");

static void *member_of(const struct option_spec *option, const struct group *group)
{
	return (char *)group + option->offset;
}

static uint64_t bit_of(const struct option_spec *option)
{
	return UINT64_C(1) << (option - options);
}

const struct option_spec *option_named(const char *name)
{
	for (const struct option_spec *option = options; option->name; option++)
		if (!strcmp(option->name, name))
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
	else if (!err && list->count == option->most)
		err = invalid("at most %" PRIu64 " are allowed; give fewer", option->most);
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
		return value_number(text, option->least, option->most, member);
	case OPTION_DURATION:
		return value_duration(text, option->least, option->most, member);
	case OPTION_SIZE:
		return value_size(text, option->least, option->most, member);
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
	/* A list is not checked again: that would read its files again. */
	if (option->type == OPTION_LIST) {
		*(struct strings *)member_of(option, to) = values;
		to->given |= bit_of(option);
		return;
	}
	for_each(value, &values)
		option_set(option, to, *value, NULL);
	strings_free(&values);
}
