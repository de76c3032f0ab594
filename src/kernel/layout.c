// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/layout.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

/*
 * One --select. Groups that have the same one share it, and so its domain; the same one twice in
 * a group is two independent samplers.
 */
struct choice {
	struct sequence *sequence;
	size_t occurrence;
};

struct builder {
	const struct layout_request *request;
	LIST(struct choice) choices;
	size_t choice_of[MAX_GROUPS + 1][MAX_SEQUENCES];
};

struct wish {
	size_t count, choices[MAX_SEQUENCES];
};

static bool is_glob(const char *pattern)
{
	return strpbrk(pattern, "*?[");
}

static bool matches(const char *pattern, const char *name)
{
	return !strcmp(pattern, name) || (is_glob(pattern) && !fnmatch(pattern, name, 0));
}

static bool matches_any(const struct strings *patterns, const char *name)
{
	for_each(pattern, patterns)
		if (matches(*pattern, name))
			return true;
	return false;
}

static bool has_match(const struct links *links, const char *pattern)
{
	for_each(link, links)
		if (matches(pattern, link->name))
			return true;
	return false;
}

static int check_names(const struct group *group, const struct links *links)
{
	for_each(pattern, &group->interfaces) {
		struct suggestion suggestion = { .word = *pattern };

		if (is_glob(*pattern) || has_match(links, *pattern))
			continue;
		for_each(link, links)
			suggestion_offer(&suggestion, link->name);
		return fail(-ENODEV, "there is no interface '%.64s'; %s", *pattern,
			    suggestion_hint(&suggestion, "'ip link' lists them"));
	}
	return 0;
}

static size_t choice_number(struct builder *builder, struct choice wanted)
{
	for_each(choice, &builder->choices)
		if (choice->sequence == wanted.sequence && choice->occurrence == wanted.occurrence)
			return choice - builder->choices.items;
	*list_add(&builder->choices) = wanted;
	return builder->choices.count - 1;
}

/* Returns the index, 0 for a link that may come yet, or a negative errno. */
static int index_of(void *context, const char *name)
{
	const struct layout_request *request = context;

	for_each(link, request->links)
		if (!strcmp(link->name, name))
			return (int)link->ifindex;
	return request->strict
		       ? fail(-ENODEV,
			      "there is no interface '%.64s' to match; 'ip link' lists them", name)
		       : 0;
}

static int read_choices(struct builder *builder, const struct group *group, size_t *numbers)
{
	const struct layout_request *request = builder->request;
	char *const *texts = group->select.items;

	for (size_t i = 0; i < group->select.count; i++) {
		struct choice choice = {};
		char *bound = NULL;
		int err = sequence_bind(texts[i], index_of, (void *)request, &bound)
				  ?: catalog_intern(request->catalog, &request->manifest->catalog,
						    bound, &choice.sequence);

		free(bound);

		if (err)
			return err;
		for (size_t earlier = 0; earlier < i; earlier++)
			choice.occurrence += !strcmp(texts[earlier], texts[i]);
		numbers[i] = choice_number(builder, choice);
	}
	return 0;
}

/* False if there is no room. */
static bool wish_add(struct wish *wish, const size_t *choices, size_t count)
{
	for (const size_t *choice = choices; choice < choices + count; choice++) {
		size_t at = 0;

		while (at < wish->count && wish->choices[at] != *choice)
			at++;
		if (at == MAX_SEQUENCES)
			return false;
		wish->choices[at] = *choice;
		wish->count += at == wish->count;
	}
	return true;
}

static int gather_wishes(const struct builder *builder, const struct link *link,
			 struct wish wishes[2][HOOK_COUNT])
{
	const struct group *group;

	for (size_t i = 0; (group = config_group(builder->request->config, i)); i++) {
		if (!matches_any(&group->interfaces, link->name))
			continue;
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++) {
			int hook = direction == DIRECTION_IN || group->hook == HOOK_DROP
					   ? group->hook
					   : HOOK_TC;

			if ((group->direction == direction || group->direction == DIRECTION_BOTH) &&
			    !wish_add(&wishes[direction][hook], builder->choice_of[i],
				      group->select.count))
				return -E2BIG;
		}
	}
	return 0;
}

static void place(const struct builder *builder, struct placements *placements,
		  const struct wish *wish, struct link *link, struct site site)
{
	const struct layout_request *request = builder->request;
	struct placement *placement;

	if (!wish->count ||
	    (link->refused && !request->strict && !manifest_attachment(request->manifest, &site)))
		return;
	placement = list_add(placements);
	*placement = (struct placement){ site, link, wish->count };
	for (size_t i = 0; i < wish->count; i++) {
		placement->sequences[i] = builder->choices.items[wish->choices[i]].sequence;
		placement->domains[i] = config_domain(request->config, wish->choices[i]);
	}
}

static bool is_attached(const struct manifest *manifest, uint32_t ifindex)
{
	for (int hook = 0; hook < HOOK_COUNT; hook++)
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
			if (manifest_attachment(manifest,
						&(struct site){ ifindex, direction, hook }))
				return true;
	return false;
}

static int refuse(const struct layout_request *request, struct link *link, const char *reason)
{
	if (request->strict || !link->refused)
		log_error("%s: %s", link->name, reason);
	link->refused = !request->strict;
	return request->strict ? -E2BIG : 0;
}

/* `room` is for links that are not attached yet, if the ones that are go first. */
static int place_link(const struct builder *builder, struct placements *placements,
		      struct link *link, size_t *room)
{
	const struct layout_request *request = builder->request;
	struct wish wishes[2][HOOK_COUNT] = {};
	size_t before = placements->count;

	if (matches_any(&request->config->exclude, link->name) ||
	    (link->is_young && !request->strict && !is_attached(request->manifest, link->ifindex)))
		return 0;
	if (gather_wishes(builder, link, wishes))
		return refuse(
			request, link,
			"its groups give it over 8 sequences, which is the limit; keep it out of some");
	for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
		for (int hook = 0; hook < HOOK_COUNT; hook++)
			place(builder, placements, &wishes[direction][hook], link,
			      (struct site){ link->ifindex, direction, hook });
	if (placements->count == before ||
	    (!request->strict && is_attached(request->manifest, link->ifindex)))
		return 0;
	if (*room) {
		--*room;
		return 0;
	}
	placements->count = before;
	return refuse(
		request, link,
		"an instance takes at most 4096 interfaces; narrow the globs, or add an instance with --name");
}

int layout_build(struct placements *placements, const struct layout_request *request)
{
	struct builder builder = { request };
	size_t room = MAX_INTERFACES;
	const struct group *group;
	int err = 0;

	for (size_t i = 0; !err && (group = config_group(request->config, i)); i++) {
		err = request->strict ? check_names(group, request->links) : 0;
		if (!err)
			err = read_choices(&builder, group, builder.choice_of[i]);
	}
	for_each(link, request->links)
		if (!request->strict && room && is_attached(request->manifest, link->ifindex))
			room--;
	for_each(link, request->links)
		if (!err)
			err = place_link(&builder, placements, link, &room);
	free(builder.choices.items);
	return err;
}

bool layout_warn_of_globs(const struct config *config, const struct links *links)
{
	const struct group *group;
	bool any = false;

	for (size_t i = 0; (group = config_group(config, i)); i++) {
		for_each(pattern, &group->interfaces) {
			any |= is_glob(*pattern);
			if (!has_match(links, *pattern))
				log_warning("no interface matches '%.64s' yet", *pattern);
		}
	}
	return any;
}
