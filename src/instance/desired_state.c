// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/desired_state.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

/*
 * A choice is one --select. Groups that give the same --select share one choice, and so one
 * Observation Domain. If a group gives it twice, those are two independent samplers, which
 * `occurrence` tells apart.
 */
struct choice {
	struct composite_selector *composite;
	size_t occurrence;
};

struct builder {
	const struct desired_request *request;
	LIST(struct choice) choices;
	size_t choice_of[MAX_GROUPS + 1][MAX_SEQUENCES];
};

struct choice_set {
	size_t count, choices[MAX_SEQUENCES];
};

/* This pattern matches the interfaces of pods and containers. No interface's name has a colon. */
#define POD_PATTERN "type:pod"

/* Returns true if the pattern is not the name of one interface. */
static bool is_glob(const char *pattern)
{
	return strpbrk(pattern, "*?[") || !strcasecmp(pattern, POD_PATTERN);
}

/*
 * A glob is matched only against the primary name. Otherwise 'en*' would also match the alternative
 * names that udev adds.
 */
static bool matches_whole(const char *pattern, const struct netdev *netdev)
{
	return netdev_is_named(netdev, pattern) ||
	       (netdev->has_far_peer && !strcasecmp(pattern, POD_PATTERN)) ||
	       (is_glob(pattern) && !fnmatch(pattern, netdev->name, 0));
}

/* A comma may be part of a name, so this tries the whole pattern before its separate parts. */
static bool matches(const char *pattern, const struct netdev *netdev)
{
	bool found = matches_whole(pattern, netdev);
	char *copy = found || !strchr(pattern, ',') ? NULL : string_copy(pattern);

	for (char *rest = copy; !found && rest;)
		found = matches_whole(strsep(&rest, ","), netdev);
	free(copy);
	return found;
}

static bool matches_any(const struct strings *patterns, const struct netdev *netdev)
{
	for_each(pattern, patterns)
		if (matches(*pattern, netdev))
			return true;
	return false;
}

static bool has_match(const struct netdevs *netdevs, const char *pattern)
{
	for_each(netdev, netdevs)
		if (matches_whole(pattern, netdev))
			return true;
	return false;
}

void desired_state_find_unmatched(const struct strings *patterns, const struct netdevs *netdevs,
				  struct strings *unmatched)
{
	for_each(pattern, patterns) {
		char *copy = has_match(netdevs, *pattern) ? NULL : string_copy(*pattern);

		for (char *rest = copy; rest;) {
			const char *part = strsep(&rest, strchr(*pattern, '[') ? "" : ",");

			if (*part && !has_match(netdevs, part))
				strings_add(unmatched, part);
		}
		free(copy);
	}
}

static bool was_configured(const struct desired_request *request, const char *name)
{
	struct netdev named = {};
	const struct group *group;
	bool found = false;

	strings_add(&named.altnames, name);
	for (size_t i = 0; request->earlier && (group = config_group(request->earlier, i)); i++)
		found |= matches_any(&group->interfaces, &named);
	strings_free(&named.altnames);
	return found;
}

static int check_names(const struct group *group, const struct desired_request *request)
{
	struct strings unmatched = {};
	int err = 0;

	desired_state_find_unmatched(&group->interfaces, request->netdevs, &unmatched);
	for_each(name, &unmatched) {
		struct suggestion suggestion = { .word = *name };

		if (err || is_glob(*name) || was_configured(request, *name))
			continue;
		for_each(netdev, request->netdevs)
			suggestion_offer(&suggestion, netdev->name);
		err = fail(
			-ENODEV, "there is no interface '%.64s'; %s", *name,
			strcmp(*name, "any") != 0
				? suggestion_hint(
					  &suggestion,
					  "'ip link' lists them; for a filter expression, give the interface with -i")
				: "write -i any for all of them");
	}
	strings_free(&unmatched);
	return err;
}

static size_t choice_number(struct builder *builder, struct choice wanted)
{
	for_each(choice, &builder->choices)
		if (choice->composite == wanted.composite &&
		    choice->occurrence == wanted.occurrence)
			return choice - builder->choices.items;
	*list_add(&builder->choices) = wanted;
	return builder->choices.count - 1;
}

/* Returns the named interface's index, 0 if it may still appear later, or a negative errno. */
static int index_of(void *context, const char *name)
{
	const struct desired_request *request = context;

	for_each(netdev, request->netdevs)
		if (netdev_is_named(netdev, name))
			return (int)netdev->ifindex;
	if (!request->is_requested)
		return 0;
	if (!request->config->unattended)
		return fail(-ENODEV, "there is no interface '%.64s' to match; 'ip link' lists them",
			    name);
	log_warning("there is no interface '%.64s' to match yet", name);
	return 0;
}

static int read_choices(struct builder *builder, const struct group *group, size_t *numbers)
{
	const struct desired_request *request = builder->request;
	char *const *texts = group->select.items;

	for (size_t i = 0; i < group->select.count; i++) {
		struct choice choice = {};
		char *bound = NULL, *whole = NULL;
		int err = composite_bind(texts[i], index_of, (void *)request, &bound);

		if (!err) {
			whole = composite_text_with(bound, group->inner);
			err = catalog_intern(request->catalog, &request->manifest->catalog, whole,
					     &choice.composite);
		}
		free(whole);

		free(bound);

		if (err)
			return err;
		for (size_t earlier = 0; earlier < i; earlier++)
			choice.occurrence += !strcmp(texts[earlier], texts[i]);
		numbers[i] = choice_number(builder, choice);
	}
	return 0;
}

/* Adds the choices that the set lacks. Returns false if that would exceed MAX_SEQUENCES. */
static bool choice_set_add(struct choice_set *set, const size_t *choices, size_t count)
{
	for (const size_t *choice = choices; choice < choices + count; choice++) {
		size_t at = 0;

		while (at < set->count && set->choices[at] != *choice)
			at++;
		if (at == MAX_SEQUENCES)
			return false;
		set->choices[at] = *choice;
		set->count += at == set->count;
	}
	return true;
}

static enum hook hook_for(const struct desired_request *request, const struct group *group,
			  enum direction direction)
{
	if (group->hook == HOOK_DROP)
		return HOOK_DROP;
	if (direction == DIRECTION_OUT ||
	    (group->hook == HOOK_XDP_GENERIC && request->avoids_generic_xdp))
		return HOOK_TC;
	return group->hook;
}

/*
 * Every packet on the loopback device passes both egress and ingress, so by default only ingress is
 * observed there.
 */
static bool observes(const struct group *group, const struct netdev *netdev,
		     enum direction direction)
{
	if (netdev->kind == NETDEV_LOOPBACK && !group->has_direction)
		return direction == DIRECTION_IN;
	return group->direction == (int)direction || group->direction == DIRECTION_BOTH;
}

static int gather_choices(const struct builder *builder, const struct netdev *netdev,
			  struct choice_set sets[2][HOOK_COUNT])
{
	const struct group *group;

	for (size_t i = 0; (group = config_group(builder->request->config, i)); i++) {
		if (!matches_any(&group->interfaces, netdev))
			continue;
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++) {
			enum hook hook = hook_for(builder->request, group, direction);

			if (observes(group, netdev, direction) &&
			    !choice_set_add(&sets[direction][hook], builder->choice_of[i],
					    group->select.count))
				return -E2BIG;
		}
	}
	return 0;
}

static void add_hook(const struct builder *builder, struct desired_state *desired_state,
		     const struct choice_set *set, struct netdev *netdev,
		     struct observation_point point)
{
	const struct desired_request *request = builder->request;
	struct desired_hook *desired;

	if (!set->count || !builder->choices.items ||
	    (netdev->refused && !request->is_requested &&
	     !manifest_attachment(request->manifest, &point)))
		return;
	desired = list_add(desired_state);
	*desired = (struct desired_hook){ .point = point, .netdev = netdev, .count = set->count };
	for (size_t i = 0; i < set->count; i++) {
		desired->composites[i] = builder->choices.items[set->choices[i]].composite;
		desired->domains[i] = config_domain(request->config, set->choices[i]);
	}
}

static bool is_attached(const struct manifest *manifest, uint32_t ifindex)
{
	for (int hook = 0; hook < HOOK_COUNT; hook++)
		for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
			if (manifest_attachment(manifest,
						&(struct observation_point){ .ifindex = ifindex,
									     .direction = direction,
									     .hook = hook }))
				return true;
	return false;
}

static int refuse(const struct desired_request *request, struct netdev *netdev, const char *reason)
{
	if (request->is_requested || !netdev->refused)
		log_error("%s: %s", netdev->name, reason);
	netdev->refused = !request->is_requested;
	return request->is_requested ? -E2BIG : 0;
}

/*
 * Adds the hooks of one interface. `*room` is how many more interfaces the instance can take. When
 * the exporter follows interface events by itself, the attached interfaces have been subtracted in
 * advance, so that a new interface cannot displace them.
 */
static int add_netdev(const struct builder *builder, struct desired_state *desired_state,
		      struct netdev *netdev, size_t *room)
{
	const struct desired_request *request = builder->request;
	struct choice_set sets[2][HOOK_COUNT] = {};
	size_t before = desired_state->count;

	if (matches_any(&request->config->exclude, netdev) ||
	    (netdev->is_new && !request->is_requested &&
	     !is_attached(request->manifest, netdev->ifindex)))
		return 0;
	if (gather_choices(builder, netdev, sets))
		return refuse(
			request, netdev,
			"its groups give it over 8 sequences, which is the limit; keep it out of some");
	if (sets[DIRECTION_IN][HOOK_XDP].count && sets[DIRECTION_IN][HOOK_XDP_GENERIC].count)
		return refuse(
			request, netdev,
			"its groups ask for both xdp and xdp-generic, and the kernel allows one; choose one");
	for (int direction = DIRECTION_IN; direction <= DIRECTION_OUT; direction++)
		for (int hook = 0; hook < HOOK_COUNT; hook++)
			add_hook(builder, desired_state, &sets[direction][hook], netdev,
				 (struct observation_point){ .ifindex = netdev->ifindex,
							     .direction = direction,
							     .hook = hook });
	if (desired_state->count == before ||
	    (!request->is_requested && is_attached(request->manifest, netdev->ifindex)))
		return 0;
	if (*room) {
		--*room;
		return 0;
	}
	desired_state->count = before;
	return refuse(
		request, netdev,
		"an instance takes at most 4096 interfaces; narrow the globs, or add an instance with --name");
}

int desired_state_build(struct desired_state *desired_state, const struct desired_request *request)
{
	struct builder builder = { .request = request };
	size_t room = MAX_INTERFACES;
	const struct group *group;
	int err = 0;

	for (size_t i = 0; !err && (group = config_group(request->config, i)); i++) {
		err = request->is_requested && !request->config->unattended
			      ? check_names(group, request)
			      : 0;
		if (!err)
			err = read_choices(&builder, group, builder.choice_of[i]);
	}
	for_each(netdev, request->netdevs)
		if (!request->is_requested && room &&
		    is_attached(request->manifest, netdev->ifindex))
			room--;
	for_each(netdev, request->netdevs)
		if (!err)
			err = add_netdev(&builder, desired_state, netdev, &room);
	free(builder.choices.items);
	return err;
}

bool desired_state_warn_of_globs(const struct config *config, const struct netdevs *netdevs)
{
	const struct group *group;
	struct strings unmatched = {};
	bool any = false;

	for (size_t i = 0; (group = config_group(config, i)); i++) {
		bool has_some = false;

		for_each(pattern, &group->interfaces)
			any |= is_glob(*pattern);
		for_each(netdev, netdevs)
			has_some |= matches_any(&group->interfaces, netdev);
		desired_state_find_unmatched(&group->interfaces, netdevs, &unmatched);
		/* A file that serves many hosts has globs for interfaces that this one lacks. */
		for_each(pattern, &unmatched)
			if (!config->path || !has_some || !is_glob(*pattern))
				log_warning("no interface matches '%.64s' yet", *pattern);
		strings_free(&unmatched);
	}
	desired_state_find_unmatched(&config->exclude, netdevs, &unmatched);
	for_each(pattern, &unmatched)
		if (!is_glob(*pattern))
			log_warning("--exclude: there is no interface '%.64s' yet", *pattern);
	strings_free(&unmatched);
	return any;
}
