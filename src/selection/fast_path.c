// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Cuts a match down to the terms that a plain frame answers without being parsed. */
#include "selection/fast_path.h"

#include <string.h>

#include "selection/graph.h"

/* Where bpf/screen.h puts a member of struct fields. */
static const struct place {
	size_t offset, word;
	unsigned int shift;
} places[] = {
	{ offsetof(struct fields, protocol), FAST_PATH_PORTS, 32 },
	{ offsetof(struct fields, source_port), FAST_PATH_PORTS, 16 },
	{ offsetof(struct fields, destination_port), FAST_PATH_PORTS, 0 },
	{ offsetof(struct fields, source), FAST_PATH_IPV4, 32 },
	{ offsetof(struct fields, destination), FAST_PATH_IPV4, 0 },
};

static const struct place *place_of(size_t offset)
{
	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		if (places[i].offset == offset)
			return &places[i];
	return NULL;
}

static bool is_on_version(const struct term *term)
{
	return term->property->offset == offsetof(struct fields, version);
}

static bool can_answer(const struct term *term, unsigned int version)
{
	const struct place *place = place_of(term->property->offset);
	uint32_t has = HAS_IP | HAS_PORTS | (version == 4 ? HAS_IPV4 : HAS_IPV6);

	if (term->property->needs & ~has)
		return false;
	return is_on_version(term) || (place && (place->word != FAST_PATH_IPV4 || version == 4));
}

static uint16_t add_value(struct chain *chain, const struct place *place,
			  const struct interval *value, struct exits exits)
{
	uint64_t mask = value->family ? UINT32_MAX : value->mask;

	if (!place || value->family == HAS_IPV6)
		return exits.no;
	return graph_test(chain, place->word, mask << place->shift,
			  (uint64_t)value->low << place->shift,
			  (uint64_t)value->high << place->shift, exits);
}

static uint16_t add_term(struct chain *chain, const struct term *term, unsigned int version,
			 struct exits exits)
{
	const struct property *property = term->property;
	struct exits found =
		term->negated ? (struct exits){ .yes = exits.no, .no = exits.yes } : exits;

	for_each(value, &term->values) {
		if (is_on_version(term) && value->low <= version && version <= value->high)
			return found.yes;
		found.no = add_value(chain, place_of(property->offset), value, found);
		if (property->second_offset)
			found.no =
				add_value(chain, place_of(property->second_offset), value, found);
	}
	return found.no;
}

/* A term that cannot be answered is taken to hold, so a screen rejects only what the whole would.
 */
void fast_path_compile(struct fast_path *path, const struct terms *terms, unsigned int version)
{
	struct chain *chain = memory_zeroed(sizeof(*chain));
	struct exits exits = { .yes = TEST_ACCEPT, .no = TEST_REJECT };

	path->is_whole = true;
	for (size_t i = terms->count; i--;) {
		if (can_answer(&terms->items[i], version))
			exits.yes = add_term(chain, &terms->items[i], version, exits);
		else
			path->is_whole = false;
		if (terms->items[i].starts_group)
			exits = (struct exits){ .yes = TEST_ACCEPT, .no = exits.yes };
	}
	path->first_test = exits.no;
	memcpy(path->tests, chain->tests, sizeof(path->tests));
	if (chain->test_count > MAX_FAST_PATH_TESTS)
		*path = (struct fast_path){ .first_test = TEST_ACCEPT };
	free(chain);
}
