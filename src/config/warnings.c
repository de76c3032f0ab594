// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/warnings.h"

#include <math.h>

#include "base/log.h"
#include "base/text.h"
#include "config/unused.h"
#include "ipfix/element.h"

/* psamp warns if rounding a rate to a whole 1/N changes collectors' totals by more than this. */
#define WORST_ROUNDING 0.01

/* Where each transport protocol has its checksum, in bytes from the start of the IP payload. */
static const struct {
	const char *name;
	unsigned int packet_kind, start, end;
} checksums[] = {
	{ "UDP", PACKETS_UDP, 6, 8 },
	{ "TCP", PACKETS_TCP, 16, 18 },
	{ "SCTP", PACKETS_SCTP, 8, 12 },
};

/* Returns true if the hash reads any byte of the IP payload from `start` to just before `end`. */
static bool hashes_any(const struct stage *stage, unsigned int start, unsigned int end)
{
	bool masked = stage->traits & TRAIT_MASKED_KEY;

	for (size_t family = 0; masked && family < 2; family++)
		for (size_t i = 0; i < stage->hash.key_bytes[family].count; i++)
			if (stage->hash.key_bytes[family].offsets[i] - RAW_PAYLOAD - start <
			    end - start)
				return true;
	return !masked && stage->hash.size && stage->hash.offset < end &&
	       stage->hash.offset + stage->hash.size > start;
}

static void warn_of_checksums(const struct composite_selector *composite)
{
	unsigned int reaching = PACKETS_ANY;

	for (size_t i = 0; i < composite->chain.stage_count; i++) {
		const struct stage *stage = &composite->chain.stages[i];
		char names[32] = "";

		reaching &= composite->selectors[i].packet_kinds;
		for (size_t k = 0; stage->kind == STAGE_HASH && k < ARRAY_SIZE(checksums); k++)
			if (reaching & checksums[k].packet_kind &&
			    hashes_any(stage, checksums[k].start, checksums[k].end))
				text_append(names, sizeof(names), "%s%s", *names ? ", " : "",
					    checksums[k].name);
		if (*names)
			log_warning(
				"'%s' hashes the checksum of %s, which on egress is not yet that of the wire; to agree with other hosts use bob with offset=18 size=32",
				composite->selectors[i].name, names);
	}
}

/* Warns of each hash that ESP or IPv6 packets may reach, but that can never select them. */
static void warn_of_unhashable(const struct composite_selector *composite)
{
	unsigned int reaching = PACKETS_ANY;

	for (size_t i = 0; i < composite->chain.stage_count; i++) {
		const struct stage *stage = &composite->chain.stages[i];
		const char *name = composite->selectors[i].name;

		reaching &= composite->selectors[i].packet_kinds;
		if (stage->kind != STAGE_HASH)
			continue;
		if (reaching & PACKETS_ESP && stage->hash.size &&
		    stage->hash.offset + stage->hash.size > ESP_HEADER_BYTES) {
			log_warning(
				"'%s' never selects ESP, as it hashes bytes that ESP encrypts; to say that this is meant, begin with 'match proto!=esp'",
				name);
			reaching &= ~PACKETS_ESP;
		}
		if (reaching & PACKETS_IPV6 && stage->hash.needs == HAS_IPV4) {
			log_warning("'%s' never selects IPv6; %s, or begin with 'match ipv=4'",
				    name,
				    stage->traits & TRAIT_MASKED_KEY ? "add ipv6=" : "use bob");
			reaching &= ~PACKETS_IPV6;
		}
	}
}

static void warn_of_composite(const struct config *config, const struct group *group,
			      const struct composite_selector *composite, enum command command)
{
	double fraction = composite_fraction(composite, 0);
	uint32_t interval = composite_interval(composite, 0);
	struct report_spec spec = config_report_spec(config);

	warn_of_unhashable(composite);
	for (size_t i = 0; i < composite->chain.stage_count; i++)
		if (composite->selectors[i].is_ambiguous)
			log_warning(
				"in '%s', 'and' binds more tightly than 'or', which it does not in tcpdump; for a term that is to hold for all, add a match stage, or else leave out the word 'and'",
				composite->selectors[i].name);
	for (size_t i = 0; i < composite->chain.stage_count; i++)
		if (composite->selectors[i].predictable)
			log_warning(
				"'%s' uses init=0, so traffic can predict what is selected; set a private init=",
				composite->selectors[i].name);
	if ((composite->traits & TRAIT_WEIGHTED) && report_spec_is_exact(&spec) &&
	    !composite_has_budget(composite) &&
	    !element_list_has(&spec.fields, IE_SAMPLING_PROBABILITY))
		log_warning(
			"'%s' gives each packet its own probability; add samplingProbability to --fields",
			composite->name);
	if (config->profile == PROFILE_COMPAT && interval &&
	    fabs(interval * fraction - 1) > WORST_ROUNDING)
		log_warning(
			"'%s' selects 1 in %.4g, which is rounded to %u for collectors, so their totals are off by %.0f%%; choose a whole 1/N",
			composite->name, 1 / fraction, interval,
			100 * fabs(interval * fraction - 1));
	if (command == COMMAND_REPLAY)
		return;
	if (composite_has_budget(composite) && config->rate_limit &&
	    config->rate_limit <
		    composite->chain.stages[composite->chain.budget_position].budget.limit)
		log_warning(
			"'%s' allows more reports than --rate-limit, which will lose the rest; lower budget=",
			composite->name);
	if (composite_needs(composite, HAS_MARK) &&
	    point_is_xdp(&(struct observation_point){ .hook = group->hook }) &&
	    group->direction != DIRECTION_OUT)
		log_warning("'%s' asks for a mark, which no packet has yet in XDP; use --hook tc",
			    composite->name);
	if (group->direction != DIRECTION_IN && group->hook != HOOK_DROP)
		warn_of_checksums(composite);
}

static void warn_of_group(const struct config *config, const struct group *group,
			  enum command command)
{
	for_each(text, &group->select) {
		struct composite_selector *composite;

		if (!composite_parse(*text, config->directory, &composite))
			warn_of_composite(config, group, composite, command);
		composite_put(composite);
	}
}

void config_warn(const struct config *config, enum command command)
{
	const struct group *group;

	config_warn_of_unused(config, command);
	if (command & (COMMAND_COLLECT | COMMAND_TRACE | COMMAND_EXPORT))
		return;
	if (command == COMMAND_REPLAY && config->observe.count)
		log_warning(
			"a replay has no interfaces, so it runs the top-level select and not those under observe");
	if (command == COMMAND_REPLAY || !config_group(config, 0)) {
		warn_of_group(config, &config->top, command);
		return;
	}
	for (size_t i = 0; (group = config_group(config, i)); i++)
		warn_of_group(config, group, command);
}
