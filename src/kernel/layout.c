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

/* A glob is matched against the name alone, or 'en*' would take in udev's alternative names. */
static bool matches_whole(const char *pattern, const struct link *link)
{
	return link_is_named(link, pattern) ||
	       (is_glob(pattern) && !fnmatch(pattern, link->name, 0));
}

/* A comma may be part of a name, but more often it separates several. */
static bool matches(const char *pattern, const struct link *link)
{
	bool found = matches_whole(pattern, link);
	char *copy = found || !strchr(pattern, ',') ? NULL : string_copy(pattern);

	for (char *rest = copy; !found && rest;)
		found = matches_whole(strsep(&rest, ","), link);
	free(copy);
	return found;
}

static bool matches_any(const struct strings *patterns, const struct link *link)
{
	for_each(pattern, patterns)
		if (matches(*pattern, link))
			return true;
	return false;
}

static bool has_match(const struct links *links, const char *pattern)
{
	for_each(link, links)
		if (matches_whole(pattern, link))
			return true;
	return false;
}

void layout_find_unmatched(const struct strings *patterns, const struct links *links,
			   struct strings *unmatched)
{
	for_each(pattern, patterns) {
		char *copy = has_match(links, *pattern) ? NULL : string_copy(*pattern);

		for (char *rest = copy; rest;) {
			const char *part = strsep(&rest, strchr(*pattern, '[') ? "" : ",");

			if (*part && !has_match(links, part))
				strings_add(unmatched, part);
		}
		free(copy);
	}
}

static bool was_configured(const struct layout_request *request, const char *name)
{
	struct link named = {};
	const struct group *group;
	bool found = false;

	strings_add(&named.altnames, name);
	for (size_t i = 0; request->earlier && (group = config_group(request->earlier, i)); i++)
		found |= matches_any(&group->interfaces, &named);
	strings_free(&named.altnames);
	return found;
}

static int check_names(const struct group *group, const struct layout_request *request)
{
	struct strings unmatched = {};
	int err = 0;

	layout_find_unmatched(&group->interfaces, request->links, &unmatched);
	for_each(name, &unmatched) {
		struct suggestion suggestion = { .word = *name };

		if (err || is_glob(*name) || was_configured(request, *name))
			continue;
		for_each(link, request->links)
			suggestion_offer(&suggestion, link->name);
		err = fail(-ENODEV, "there is no interface '%.64s'; %s", *name,
			   suggestion_hint(&suggestion, "'ip link' lists them"));
	}
	strings_free(&unmatched);
	return err;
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
		if (link_is_named(link, name))
			return (int)link->ifindex;
	if (!request->strict)
		return 0;
	if (!request->config->unattended)
		return fail(-ENODEV, "there is no interface '%.64s' to match; 'ip link' lists them",
			    name);
	log_warning("there is no interface '%.64s' to match yet", name);
	return 0;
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

static enum hook hook_for(const struct layout_request *request, const struct group *group,
			  enum direction direction)
{
	if (group->hook == HOOK_DROP)
		return HOOK_DROP;
	if (direction == DIRECTION_OUT || (group->hook == HOOK_XDP_GENERIC && request->uses_ipsec))
		return HOOK_TC;
	return group->hook;
}

/* Every packet on the loopback device goes out and comes in, so by default only the second counts.
 */
static bool observes(const struct group *group, const struct link *link, enum direction direction)
{
	if (link->kind == LINK_LOOPBACK && !group->has_direction)
		return direction == DIRECTION_IN;
	return group->direction == (int)direction || group->direction == DIRECTION_BOTH;
}

static int gather_wishes(const struct builder *builder, const struct link *link,
			 struct wish wishes[2][HOOK_COUNT])
{
	const struct group *group;

	for (size_t i = 0; (group = config_group(builder->request->config, i)); i++) {
		if (!matches_any(&group->interfaces, link))
			continue;
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++) {
			enum hook hook = hook_for(builder->request, group, direction);

			if (observes(group, link, direction) &&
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

	if (!wish->count || !builder->choices.items ||
	    (link->refused && !request->strict && !manifest_attachment(request->manifest, &site)))
		return;
	placement = list_add(placements);
	*placement = (struct placement){ .site = site, .link = link, .count = wish->count };
	for (size_t i = 0; i < wish->count; i++) {
		placement->sequences[i] = builder->choices.items[wish->choices[i]].sequence;
		placement->domains[i] = config_domain(request->config, wish->choices[i]);
	}
}

static bool is_attached(const struct manifest *manifest, uint32_t ifindex)
{
	for (int hook = 0; hook < HOOK_COUNT; hook++)
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
			if (manifest_attachment(manifest, &(struct site){ .ifindex = ifindex,
									  .direction = direction,
									  .hook = hook }))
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

	if (matches_any(&request->config->exclude, link) ||
	    (link->is_young && !request->strict && !is_attached(request->manifest, link->ifindex)))
		return 0;
	if (gather_wishes(builder, link, wishes))
		return refuse(
			request, link,
			"its groups give it over 8 sequences, which is the limit; keep it out of some");
	if (wishes[DIRECTION_IN][HOOK_XDP].count && wishes[DIRECTION_IN][HOOK_XDP_GENERIC].count)
		return refuse(
			request, link,
			"its groups ask for both xdp and xdp-generic, and the kernel allows one; choose one");
	for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
		for (int hook = 0; hook < HOOK_COUNT; hook++)
			place(builder, placements, &wishes[direction][hook], link,
			      (struct site){ .ifindex = link->ifindex,
					     .direction = direction,
					     .hook = hook });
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
	struct builder builder = { .request = request };
	size_t room = MAX_INTERFACES;
	const struct group *group;
	int err = 0;

	for (size_t i = 0; !err && (group = config_group(request->config, i)); i++) {
		err = request->strict && !request->config->unattended ? check_names(group, request)
								      : 0;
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
	struct strings unmatched = {};
	bool any = false;

	for (size_t i = 0; (group = config_group(config, i)); i++) {
		for_each(pattern, &group->interfaces)
			any |= is_glob(*pattern);
		layout_find_unmatched(&group->interfaces, links, &unmatched);
	}
	for_each(pattern, &unmatched)
		log_warning("no interface matches '%.64s' yet", *pattern);
	strings_free(&unmatched);
	layout_find_unmatched(&config->exclude, links, &unmatched);
	for_each(pattern, &unmatched)
		if (!is_glob(*pattern))
			log_warning("--exclude: there is no interface '%.64s' yet", *pattern);
	strings_free(&unmatched);
	return any;
}
