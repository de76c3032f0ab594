// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/check.h"

#include <string.h>
#include <sys/param.h>

#include "base/inet.h"
#include "base/log.h"
#include "config/option.h"
#include "ipfix/element.h"
#include "selection/tunnels.h"
#include "transport/url.h"

static int check_fields(const struct config *config, struct report_spec *spec)
{
	size_t mark = log_push("--fields");
	int err = 0;

	for_each(text, &config->fields)
		err = err ?: report_spec_add_fields(spec, *text);
	log_pop(mark);
	return err;
}

static int check_common_lists(const struct config *config, struct element_list *all)
{
	size_t mark = log_push("--common");
	int err = 0;

	for_each(text, &config->common)
		err = err ?: element_list_parse(all, *text);
	log_pop(mark);
	return err;
}

static int check_reports(const struct config *config, enum command command)
{
	struct report_spec spec = {};
	int err =
		check_fields(config, &spec) ?: check_common_lists(config, &(struct element_list){});
	int section = err ?: report_spec_section(&spec, config->section);

	if (section < 0)
		return section;
	if (config_is_given(config, "section") && section != config->section &&
	    config->section != SECTION_FRAME)
		return invalid(
			"--section and --fields disagree; drop --section, and list the section's element in --fields");
	if (config->snaplen > MAX_SNAPLEN)
		return invalid(
			"--snaplen: a report's section has 0 to %d bytes; only -w takes more",
			MAX_SNAPLEN);
	/* No ring is too small for the sections that every release has allowed. */
	if (command != COMMAND_REPLAY && config->snaplen > MAX(config->ring_size / 4, 512))
		return invalid(
			"--snaplen: the ring would hold hardly any such sections; raise --ring-size");
	return command == COMMAND_EXPORT ? 0 : config_check_common(config, config);
}

static int check_tunnel_ports(const struct config *config)
{
	struct tunnel_ports ports = {};
	size_t mark = log_push("--tunnel-port");
	int err = 0;

	for_each(text, &config->tunnel_ports)
		err = err ?: tunnel_ports_parse(&ports, *text);
	log_pop(mark);
	return err;
}

static int check_tls(const struct config *config, bool secure)
{
	if (secure && !(config->tls.ca && config->tls.certificate && config->tls.key))
		return invalid(
			"with TLS and DTLS each end checks the other's certificate; give --tls-ca, --tls-cert and --tls-key");
	return 0;
}

static int check_source_family(const struct config *config, const struct url *url)
{
	uint128_t address;
	uint32_t family = url->scheme == SCHEME_FILE ? 0 : inet_parse(url->target, &address);

	if (config->source_address && family &&
	    family != inet_parse(config->source_address, &address))
		return invalid(
			"--source-address: %s cannot reach %s, which has the other IP version",
			config->source_address, url->text);
	return 0;
}

static int check_exports(const struct config *config)
{
	bool secure = false;
	int err = 0;

	for_each(text, &config->export) {
		struct url url;

		for (char **earlier = config->export.items; earlier < text; earlier++)
			if (!strcmp(url_path(*earlier) ?: *earlier, url_path(*text) ?: *text))
				return invalid("--export: %s is given twice; keep one", *text);
		if (!url_parse(*text, &url)) {
			secure |= url_is_secure(&url);
			err = err ?: check_source_family(config, &url);
		}
		url_free(&url);
	}
	return err ?: check_tls(config, secure);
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

static int check_top(const struct config *config)
{
	bool has_source = config->files.count || config_group(config, 0);

	if (config->format == PRINT_PCAP)
		return invalid("--format: there are no packets to print; use text or json");
	if (config->files.count && config_group(config, 0))
		return invalid("give either interfaces or files and URLs, but not both");
	if (!has_source && (config->serve || config->kubernetes || !config->has_default_select))
		return invalid(
			"no source is given; add one, like -i eth0, -r day.pcap or udp://:4739");
	if (has_source && !config->kubernetes && config->by >= FIRST_KUBERNETES_GROUPING)
		return invalid("--by %s needs the names of pods; add --kubernetes",
			       grouping_names[config->by]);
	return config->files.count ? check_sources(config, COMMAND_TOP) : 0;
}

int config_check(const struct config *config, enum command command)
{
	size_t sequences = config->top.select.count;

	if (command & (COMMAND_COLLECT | COMMAND_TRACE))
		return check_sources(config, command);
	if (command == COMMAND_TOP && check_top(config))
		return -EINVAL;
	if (command & (COMMAND_RUN | COMMAND_ATTACH) && !config_group(config, 0))
		return invalid(
			"no interface is given; name one, like eth0, or a glob, like 'veth*', or give -i any");
	if (command == COMMAND_REPLAY && !config->files.count)
		return invalid("no capture is given; name a pcap or pcapng file, or - for stdin");
	for_each(group, &config->observe)
		sequences += group->select.count;
	if (config->profile == PROFILE_COMPAT && config->domain + sequences - 1 > UINT32_MAX)
		return invalid(
			"--domain: each sequence takes the next domain, and these run past %u; start lower",
			UINT32_MAX);
	return check_tunnel_ports(config) ?: check_reports(config, command) ?: check_exports(config) ?: command == COMMAND_EXPORT ? 0 : config_check_needs(config);
}

int config_check_common(const struct config *config, const struct config *metering)
{
	struct report_spec spec = config_report_spec(metering);
	struct element_list all = {};

	check_common_lists(config, &all);
	for (size_t i = 0; i < all.count; i++)
		if (!report_spec_may_have(&spec, all.items[i]))
			return invalid("--common: the reports have no %s; add it to --fields",
				       element_get(all.items[i])->name);
	return 0;
}

static int check_vni(const struct config *config)
{
	bool lacks_inner = !config->top.inner &&
			   (config->top.interfaces.count || !config->observe.count) &&
			   group_needs(config, &config->top) & HAS_TUNNEL_ID;

	for_each(group, &config->observe)
		lacks_inner |= !group->inner && group_needs(config, group) & HAS_TUNNEL_ID;
	return lacks_inner ? invalid("vni= is known only inside a tunnel; add --inner") : 0;
}

int config_check_needs(const struct config *config)
{
	const struct group *group;

	if (config_needs(config) & (HAS_SOURCE_AS | HAS_DESTINATION_AS) && !config->as_table)
		return invalid(
			"AS numbers are asked for, and there is no table of them; give one with --as-table");
	for (size_t i = 0; (group = config_group(config, i)); i++) {
		uint32_t needs = group_needs(config, group);

		if (group->hook != HOOK_DROP && needs & HAS_DROP)
			return invalid("drop= is known only for dropped packets; add --hook drop");
		if (group->hook == HOOK_DROP && needs & (HAS_ROUTE | HAS_NEXT_HOPS | HAS_RPF))
			return invalid(
				"the drop hook cannot look up route=, nexthop= or rpf=; use drop=route or drop=rpf");
	}
	return check_vni(config);
}

int config_check_background(const struct config *config)
{
	if (!config->export.count)
		return invalid("a background exporter needs an export; name one, or detach");
	for_each(url, &config->export)
		if (url_path(*url) && !strcmp(url_path(*url), "-"))
			return invalid(
				"a background exporter has no stdout; name a file, or use 'psamp run'");
	return 0;
}
