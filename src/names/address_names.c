// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "names/address_names.h"

#include <string.h>
#include <sys/param.h>

#include "abi/fields.h"
#include "base/log.h"
#include "base/text.h"
#include "base/value.h"

#define KEPT_FOR (3600 * SECOND)
#define MAX_ENDED 65536
/* The API's times are whole seconds, and the clocks of the nodes differ a little. */
#define CLOCK_SLACK (5 * SECOND)

const char *const holder_kind_names[HOLDER_KINDS] = { "pod", "service", "node" };

struct held_address {
	struct ip_address address;
	LIST(struct holder *) holders; /* oldest first */
};

bool ip_address_parse(struct ip_address *address, const char *text)
{
	uint128_t value = 0;
	uint32_t family = text ? inet_parse(text, &value) : 0;

	*address = (struct ip_address){ .words = { value >> 64, value }, .family = family };
	return family;
}

void address_names_init(struct address_names *names)
{
	*names = (struct address_names){ .present = HASHMAP_OF(uint64_t),
					 .by_address = { .key_size = IP_ADDRESS_KEY_BYTES } };
}

void address_names_free(struct address_names *names)
{
	struct held_address *held;

	hashmap_for_each(held, &names->by_address)
		free(held->holders.items);
	for_each(holder, &names->ended)
		free(*holder);
	free(names->ended.items);
	hashmap_free(&names->by_address);
	hashmap_free(&names->present);
}

static void forget(struct address_names *names, struct holder *holder)
{
	for (size_t i = 0; i < holder->address_count; i++) {
		struct held_address *held = hashmap_find(&names->by_address, &holder->addresses[i]);
		size_t kept = 0;

		if (!held)
			continue;
		for_each(other, &held->holders)
			if (*other != holder)
				held->holders.items[kept++] = *other;
		held->holders.count = kept;
		if (kept)
			continue;
		hashmap_remove(&names->by_address, held);
		free(held->holders.items);
		free(held);
	}
	free(holder);
}

/* This waits until it can forget a quarter of the list, so that the rest is seldom moved. */
static void forget_old(struct address_names *names, uint64_t now)
{
	size_t count = names->ended.count / 4;

	if (!count || (names->ended.count < MAX_ENDED &&
		       names->ended.items[count - 1]->listed_as_ended + KEPT_FOR > now))
		return;
	for (size_t i = 0; i < count; i++)
		forget(names, names->ended.items[i]);
	names->ended.count -= count;
	memmove(names->ended.items, names->ended.items + count,
		names->ended.count * sizeof(struct holder *));
}

static void end(struct address_names *names, struct holder *holder, uint64_t now)
{
	holder->until = MIN(holder->until, now);
	holder->listed_as_ended = now;
	hashmap_remove(&names->present, holder);
	*list_add(&names->ended) = holder;
	forget_old(names, now);
}

static size_t put_escaped(char *to, const char *text, size_t longest)
{
	text_escape(to, ESCAPED_SIZE(longest), text, strnlen(text, longest));
	return strlen(to) + 1;
}

/* The holder, its addresses and its texts are one allocation. */
static void add(struct address_names *names, const struct holder *from, uint64_t since)
{
	char texts[ESCAPED_SIZE(LONGEST_NAMESPACE) + 2 * ESCAPED_SIZE(LONGEST_NAME)];
	size_t name = put_escaped(texts, from->namespace, LONGEST_NAMESPACE);
	size_t workload = name + put_escaped(texts + name, from->name, LONGEST_NAME);
	size_t length = workload + put_escaped(texts + workload, from->workload, LONGEST_NAME);
	size_t address_bytes = from->address_count * sizeof(*from->addresses);
	struct holder *holder =
		hashmap_add(&names->present, &from->id, sizeof(*holder) + address_bytes + length);

	*holder = *from;
	holder->since = since;
	holder->addresses = memcpy(holder + 1, from->addresses, address_bytes);
	holder->namespace = memcpy(holder->addresses + holder->address_count, texts, length);
	holder->name = holder->namespace + name;
	holder->workload = holder->namespace + workload;
	for (size_t i = 0; i < holder->address_count; i++) {
		struct held_address *held =
			hashmap_find(&names->by_address, &holder->addresses[i])
				?: hashmap_add(&names->by_address, &holder->addresses[i],
					       sizeof(*held));

		*list_add(&held->holders) = holder;
	}
}

static bool has_same_addresses(const struct holder *a, const struct holder *b)
{
	for (size_t i = 0; i < a->address_count && i < b->address_count; i++)
		if (memcmp(&a->addresses[i], &b->addresses[i], IP_ADDRESS_KEY_BYTES) != 0)
			return false;
	return a->address_count == b->address_count;
}

void address_names_put(struct address_names *names, const struct holder *holder, uint64_t now)
{
	struct holder *known = hashmap_find(&names->present, &holder->id);

	if (known && has_same_addresses(known, holder)) {
		known->listing = holder->listing;
		known->is_terminating = holder->is_terminating;
		if (known->until == UINT64_MAX) {
			known->until = holder->until;
			known->is_end_uncertain = holder->is_end_uncertain;
		}
		return;
	}
	if (known)
		end(names, known, now);
	if (names->present.count == MAX_HOLDERS && !names->has_overflowed)
		log_warning(
			"Kubernetes: %d pods, Services and nodes are the limit, so further ones get no name",
			MAX_HOLDERS);
	names->has_overflowed |= names->present.count == MAX_HOLDERS;
	if (holder->address_count && names->present.count < MAX_HOLDERS)
		add(names, holder, known ? now : holder->since);
}

void address_names_end_unlisted(struct address_names *names, enum holder_kind kind,
				unsigned int listing, uint64_t now)
{
	LIST(struct holder *) gone = {};
	struct holder *holder;

	hashmap_for_each(holder, &names->present)
		if (holder->kind == kind && holder->listing != listing)
			*list_add(&gone) = holder;
	for_each(each, &gone) {
		(*each)->is_end_uncertain |= (*each)->until == UINT64_MAX;
		end(names, *each, now);
	}
	free(gone.items);
}

/* Returns how far the time is outside the holder's. */
static uint64_t distance(const struct holder *holder, uint64_t time_ns)
{
	return time_ns < holder->since ? holder->since - time_ns
				       : time_ns - MIN(time_ns, holder->until);
}

static uint64_t certain_end(const struct holder *holder)
{
	return holder->is_end_uncertain ? UINT64_MAX : holder->until;
}

/*
 * A pod starts before it gets its address, so two holders' times may overlap. One that is known to
 * have had the address until later is preferred, and otherwise the newer one.
 */
static int compare_claims(const struct holder *a, const struct holder *b, uint64_t time_ns)
{
	return COMPARE(distance(b, time_ns), distance(a, time_ns)) ?: COMPARE(certain_end(b), certain_end(a))
		?: COMPARE(a->since, b->since) ?: COMPARE(a->until, b->until) ?: COMPARE(b->is_terminating, a->is_terminating);
}

const struct holder *address_names_find(const struct address_names *names, const __u64 address[2],
					bool is_ipv6, uint64_t time_ns)
{
	struct ip_address key = { .words = { address[0], address[1] },
				  .family = is_ipv6 ? HAS_IPV6 : HAS_IPV4 };
	const struct held_address *held = names ? hashmap_find(&names->by_address, &key) : NULL;
	const struct holder *best = NULL;

	if (!held)
		return NULL;
	for_each(holder, &held->holders)
		if (distance(*holder, time_ns) <= CLOCK_SLACK &&
		    (!best || compare_claims(*holder, best, time_ns) >= 0))
			best = *holder;
	return best;
}

const char *holder_label(const struct holder *holder, char label[HOLDER_LABEL_SIZE])
{
	*label = '\0';
	if (holder->kind != HOLDER_POD)
		text_append(label, HOLDER_LABEL_SIZE, "%s/", holder_kind_names[holder->kind]);
	text_append(label, HOLDER_LABEL_SIZE, "%s%s%s", holder->namespace,
		    *holder->namespace ? "/" : "", holder->name);
	return label;
}
