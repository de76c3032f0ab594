// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage_match.h"

#include <linux/if_ether.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "ipfix/element.h"
#include "selection/graph.h"
#include "selection/match_terms.h"

static int unknown_key(const char *key)
{
	struct suggestion suggestion = { .word = key };
	char known[256] = "use an IANA name or one of";

	if (!strcmp(key, "net"))
		return invalid(
			"host=, src= and dst= also take prefixes, so write it like host=192.0.2.0/24");
	for (const struct property *property = properties; property->size; property++) {
		if (property->short_name) {
			suggestion_offer(&suggestion, property->short_name);
			text_append(known, sizeof(known), " %s", property->short_name);
		}
		if (property->element)
			suggestion_offer(&suggestion, element_get(property->element)->name);
	}
	return invalid("psamp cannot match on '%.64s'; %s", key,
		       suggestion_hint(&suggestion, known));
}

/* Parses KEY=VALUES or KEY!=VALUES. An IANA name in `word` is given its standard letter case. */
static int parse_term(char *word, struct term *term)
{
	size_t key_length = strcspn(word, "!=");
	char *key = string_copy(word), *values = key + key_length;
	int err = 0;

	term->negated = *values == '!';
	values += term->negated;
	if (!key_length || *values != '=' || !values[1]) {
		free(key);
		return invalid(
			"'%.64s' is not a term; write KEY=VALUE or KEY!=VALUE, without spaces, or use a filter stage for tcpdump's syntax",
			word);
	}
	values++;
	key[key_length] = '\0';
	term->property = property_named(key);
	if (!term->property)
		err = unknown_key(key);
	else if (element_find(key))
		memcpy(word, element_get(term->property->element)->name, key_length);
	while (!err && values)
		err = notation_parse(term->property, strsep(&values, ","), list_add(&term->values));
	free(key);
	return err;
}

/* Returns true if each group before the one that begins at `group` has this word too. */
static bool is_in_earlier_groups(char *const *words, char *const *group, const char *word)
{
	bool found = false;

	for (; words < group; words++) {
		if (!strcmp(*words, "or") && !found)
			return false;
		found = strcmp(*words, "or") != 0 && (found || !strcasecmp(*words, word));
	}
	return true;
}

/*
 * Returns true if tcpdump would read the words differently. tcpdump evaluates from left to right,
 * so there an `and` also applies to what stands before an `or`. That makes no difference if each
 * earlier group has the same term.
 */
static bool is_ambiguous(char *const *words, size_t count)
{
	char *const *group = words;

	for (size_t i = 0; i + 1 < count; i++) {
		if (!strcmp(words[i], "or"))
			group = words + i + 1;
		if (!strcmp(words[i], "and") && !is_in_earlier_groups(words, group, words[i + 1]))
			return true;
	}
	return false;
}

static int parse_terms(struct stage_parser *parser, struct terms *terms)
{
	bool starts_group = true, needs_term = true;

	for (size_t i = 0; i < parser->count; i++) {
		char *word = parser->words[i];
		struct term *term;
		int err;

		if (!strcmp(word, "or") || !strcmp(word, "and")) {
			if (needs_term)
				return invalid("'%s' needs a term on each side", word);
			starts_group = !strcmp(word, "or");
			needs_term = true;
			continue;
		}
		if (!strcmp(word, "not") || *word == '!' || *word == '(')
			return invalid(
				"a match has neither 'not' nor brackets; write KEY!=VALUE, or use tcpdump's syntax in a stage like filter \"not port 22\"");
		term = list_add(terms);
		term->starts_group = starts_group;
		err = parse_term(word, term);
		if (err)
			return err;
		*parser->needs |= term->property->needs;
		parser->stage->lookups |= term->property->needs & HAS_LOOKUPS;
		parser->stage->variation =
			MAX(parser->stage->variation, property_variation(term->property));
		parser->stage->depth = MAX(parser->stage->depth, property_depth(term->property));
		if (term->property->element == IE_DATA_LINK_FRAME_SIZE)
			parser->stage->traits |= TRAIT_FRAME_LENGTH;
		if (term->property->needs & HAS_KERNEL_STATE)
			parser->stage->traits |= TRAIT_READS_INFO;
		if (term->property->needs & HAS_VLAN)
			parser->stage->traits |= TRAIT_READS_TAG;
		starts_group = needs_term = false;
	}
	return needs_term ? invalid("a term is missing; write one like proto=tcp") : 0;
}

static uint16_t add_value_test(struct chain *chain, const struct property *property, size_t offset,
			       const struct interval *value, struct exits exits)
{
	const uint64_t all[] = { UINT64_MAX, UINT64_MAX }, low[] = { value->low >> 64, value->low },
		       high[] = { value->high >> 64, value->high };

	if (value->family == HAS_IPV4)
		return graph_test(chain, offset + sizeof(*low), UINT64_MAX, low[1], high[1], exits);
	if (value->family)
		return graph_wide_test(chain, offset, 2, all, low, high, exits);
	return graph_test(chain, offset, (uint64_t)value->mask << property->shift,
			  low[1] << property->shift, high[1] << property->shift, exits);
}

/*
 * Adds tests of whether the field has any of the term's values of this address family, which is 0
 * for a field that is not an address. Returns where the tests begin.
 */
static uint16_t add_values(struct chain *chain, const struct term *term, uint32_t family,
			   struct exits exits)
{
	const struct property *property = term->property;

	/* The tests of one member stand in a row, so that the program reads it once. */
	const size_t offsets[] = { property->offset, property->second_offset };

	for (size_t i = 0; i < (property->second_offset ? 2 : 1); i++)
		for_each(value, &term->values)
			if (value->family == family)
				exits.no =
					add_value_test(chain, property, offsets[i], value, exits);
	return exits.no;
}

/* Adds the term's tests for the packets of one address family. All others go to `absent`. */
static uint16_t add_family(struct chain *chain, const struct term *term, uint32_t family,
			   struct exits found, uint16_t absent)
{
	uint32_t first_own = chain->test_count;
	uint16_t values = add_values(chain, term, family, found);

	return graph_presence_test(chain,
				   term->property->needs | property_family(term->property, family),
				   first_own, (struct exits){ .yes = values, .no = absent });
}

static uint16_t add_term(struct chain *chain, const struct term *term, struct exits exits)
{
	struct exits found =
		term->negated ? (struct exits){ .yes = exits.no, .no = exits.yes } : exits;

	if (term->property->notation != NOTATION_ADDRESS)
		return add_family(chain, term, 0, found, exits.no);
	return add_family(chain, term, HAS_IPV4, found,
			  add_family(chain, term, HAS_IPV6, found, exits.no));
}

/*
 * Adds the terms from last to first, and returns where the tests begin. A term that holds leads to
 * the next one of its group, and a term that fails leads to the next group.
 */
static uint16_t compile(struct chain *chain, const struct terms *terms)
{
	struct exits exits = { .yes = TEST_ACCEPT, .no = TEST_REJECT };

	for (size_t i = terms->count; i--;) {
		exits.yes = add_term(chain, &terms->items[i], exits);
		if (terms->items[i].starts_group)
			exits = (struct exits){ .yes = TEST_ACCEPT, .no = exits.yes };
	}
	return exits.no;
}

/*
 * Returns true if the term may hold for a packet of this IP protocol. `has` is the protocol's bit
 * among HAS_TCP, HAS_UDP and HAS_ICMP, or 0.
 */
static bool may_match_protocol(const struct term *term, uint8_t protocol, uint32_t has)
{
	bool listed = false;

	if (term->property->element != IE_PROTOCOL_IDENTIFIER)
		return !(term->property->needs & (HAS_TCP | HAS_UDP | HAS_ICMP) & ~has);
	for_each(value, &term->values)
		listed |= value->low <= protocol && protocol <= value->high;
	return listed != term->negated;
}

static bool may_match_ipv6(const struct term *term)
{
	const struct property *property = term->property;
	bool listed = false;

	for_each(value, &term->values)
		listed |= property->element == IE_IP_VERSION ? value->low <= 6 && 6 <= value->high
			  : property->element == IE_ETHERNET_TYPE ? value->low != ETH_P_IP
								  : value->family != HAS_IPV4;
	if (property->element == IE_IP_VERSION)
		return listed != term->negated;
	return !(property->needs & HAS_IPV4) && (listed || term->negated);
}

/* Returns the PACKETS_ bits of the kinds of packet that the match may select. */
static unsigned int packet_kinds_of(const struct terms *terms)
{
	unsigned int earlier_groups = 0, group = 0;

	for_each(term, terms) {
		if (term->starts_group) {
			earlier_groups |= group;
			group = PACKETS_ANY;
		}
		group &= may_match_protocol(term, IPPROTO_UDP, HAS_UDP) * PACKETS_UDP |
			 may_match_protocol(term, IPPROTO_TCP, HAS_TCP) * PACKETS_TCP |
			 may_match_protocol(term, IPPROTO_SCTP, 0) * PACKETS_SCTP |
			 (may_match_protocol(term, IPPROTO_ESP, 0) &&
			  !(term->property->needs & HAS_PORTS)) *
				 PACKETS_ESP |
			 may_match_ipv6(term) * PACKETS_IPV6;
	}
	return earlier_groups | group;
}

int stage_parse_match(struct stage_parser *parser)
{
	struct terms terms = {};
	int err = parse_terms(parser, &terms);

	if (!err) {
		parser->stage->match.first_test = compile(parser->chain, &terms);

		parser->selector->packet_kinds = packet_kinds_of(&terms);
		parser->selector->is_ambiguous = is_ambiguous(parser->words, parser->count);
		terms_describe(&terms, parser->selector);
	}
	err = err ?: graph_check(parser->chain);
	for_each(term, &terms)
		free(term->values.items);
	free(terms.items);
	return err;
}
