// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/drop_reason.h"

#include <bpf/btf.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define PREFIX "SKB_DROP_REASON_"

/* Values of IANA's forwardingStatus. The top two bits say "dropped", and the rest may say why. */
enum {
	STATUS_DROPPED = 128,
	STATUS_ACL_DENY,
	STATUS_UNROUTABLE = 131,
	STATUS_ADJACENCY,
	STATUS_TOO_BIG,
	STATUS_BAD_CHECKSUM,
	STATUS_BAD_TTL = 137,
	STATUS_WRED = 139,
	STATUS_RPF
};

static const char *const kind_names[] = { [DROP_ACL] = "acl", "queue", "route", "rpf", "ttl" };

static const struct known_reason {
	const char *name;
	enum drop_kind kind;
	uint8_t status;
} known_reasons[] = {
	{ "NETFILTER_DROP", DROP_ACL, STATUS_ACL_DENY },
	{ "IP_INNOROUTES", DROP_ROUTE, STATUS_UNROUTABLE },
	{ "IP_OUTNOROUTES", DROP_ROUTE, STATUS_UNROUTABLE },
	{ "IP_INADDRERRORS", DROP_ROUTE, STATUS_UNROUTABLE },
	{ "IP_RPFILTER", DROP_RPF, STATUS_RPF },
	{ "IP_INHDR", DROP_TTL }, /* The hook keeps this kind only if the TTL is 0 or 1. */
	{ "QDISC_CONGESTED", DROP_QUEUE, STATUS_WRED },
	{ "QDISC_DROP", DROP_QUEUE },
	{ "QDISC_OVERLIMIT", DROP_QUEUE },
	{ "QDISC_DROP_CONGESTED", DROP_QUEUE, STATUS_WRED },
	{ "QDISC_BURST_DROP", DROP_QUEUE },
	{ "FQ_HORIZON_LIMIT", DROP_QUEUE },
	{ "MACVLAN_BROADCAST_BACKLOG", DROP_QUEUE },
	{ "IPVLAN_MULTICAST_BACKLOG", DROP_QUEUE },
	{ "CAKE_FLOOD", DROP_QUEUE },
	{ "FQ_BAND_LIMIT", DROP_QUEUE },
	{ "FQ_FLOW_LIMIT", DROP_QUEUE },
	{ "DUALPI2_STEP_DROP", DROP_QUEUE },
	{ "CPU_BACKLOG", DROP_QUEUE },
	{ "FULL_RING", DROP_QUEUE },
	{ "NEIGH_QUEUEFULL", DROP_QUEUE },
	{ "SOCKET_RCVBUFF", DROP_QUEUE },
	{ "SOCKET_BACKLOG", DROP_QUEUE },
	{ "PROTO_MEM", DROP_QUEUE },
	{ "NOMEM", DROP_QUEUE },
	{ "NEIGH_FAILED", DROP_OTHER, STATUS_ADJACENCY },
	{ "PKT_TOO_BIG", DROP_OTHER, STATUS_TOO_BIG },
	{ "IP_CSUM", DROP_OTHER, STATUS_BAD_CHECKSUM },
};

/* These kernel modules define drop reasons of their own. */
static const char *const modules[] = { "openvswitch", "mac80211" };

struct reason {
	uint32_t number;
	char name[64];
	struct known_reason known;
};

static LIST(struct reason) reasons; /* by ascending number */
/* The subsystem number of the qdiscs' reasons, or 0 if this kernel gives them none of their own. */
static uint32_t qdisc_subsystem;

static int compare_reasons(const void *a, const void *b)
{
	return COMPARE(((const struct reason *)a)->number, ((const struct reason *)b)->number);
}

/*
 * Adds an enumerator to `reasons`, unless it is one of the masks, bounds and subsystem bases that
 * the kernel's enums hold too.
 */
static void add_reason(uint32_t number, const char *name, bool is_core)
{
	struct reason *reason;

	if (*name == '_' || text_ends_with(name, "_MAX") || number > DROP_REASON_MASK ||
	    (is_core ? strncmp(name, PREFIX, strlen(PREFIX)) != 0
		     : !(number >> DROP_SUBSYSTEM_SHIFT)))
		return;
	reason = list_add(&reasons);
	reason->number = number;
	text_append(reason->name, sizeof(reason->name), "%s",
		    name + (is_core ? strlen(PREFIX) : 0));
	for (size_t i = 0; i < ARRAY_SIZE(known_reasons); i++)
		if (!strcmp(known_reasons[i].name, reason->name))
			reason->known = known_reasons[i];
}

/* Reads every enum whose name ends in _drop_reason, among the types from this id on. */
static void add_enums(const struct btf *btf, uint32_t first)
{
	for (uint32_t id = first; id < btf__type_cnt(btf); id++) {
		const struct btf_type *type = btf__type_by_id(btf, id);
		const char *name =
			btf_is_enum(type) ? btf__name_by_offset(btf, type->name_off) : "";

		for (int i = 0; text_ends_with(name, "_drop_reason") && i < btf_vlen(type); i++) {
			uint32_t number = btf_enum(type)[i].val;

			add_reason(number, btf__name_by_offset(btf, btf_enum(type)[i].name_off),
				   !strcmp(name, "skb_drop_reason"));
			if (!strcmp(name, "qdisc_drop_reason") && number <= DROP_REASON_MASK)
				qdisc_subsystem |= number >> DROP_SUBSYSTEM_SHIFT;
		}
	}
}

static void read_reasons(void)
{
	struct btf *btf = btf__load_vmlinux_btf();

	if (!btf)
		return;
	reasons.count = 0;
	add_enums(btf, 1);
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		struct btf *module = btf__load_module_btf(modules[i], btf);

		if (module)
			add_enums(module, btf__type_cnt(btf));
		btf__free(module);
	}
	btf__free(btf);
	list_sort(&reasons, compare_reasons);
}

/*
 * Reads the reasons at the first call, and returns false if the kernel's BTF does not have them.
 * Reading takes milliseconds, so it is put off until a reason is needed.
 */
static bool load_reasons(void)
{
	static bool tried;

	if (!tried)
		read_reasons();
	tried = true;
	return reasons.count;
}

int drop_reason_parse(const char *text, uint64_t *value, uint64_t *mask)
{
	struct suggestion suggestion = { .word = text };

	for (uint64_t kind = DROP_ACL; kind < ARRAY_SIZE(kind_names); kind++) {
		*value = kind << DROP_KIND_SHIFT;
		*mask = UINT32_MAX & ~DROP_REASON_MASK;
		if (!strcmp(text, kind_names[kind]))
			return 0;
		suggestion_offer(&suggestion, kind_names[kind]);
	}
	if (!strncasecmp(text, PREFIX, strlen(PREFIX)))
		suggestion.word = text += strlen(PREFIX);
	if (!load_reasons())
		return invalid(
			"this kernel has no BTF to tell the reason '%.64s'; use one built with CONFIG_DEBUG_INFO_BTF",
			text);
	*mask = DROP_REASON_MASK;
	for_each(reason, &reasons) {
		*value = reason->number;
		if (!strcasecmp(text, reason->name))
			return 0;
		suggestion_offer(&suggestion, reason->name);
	}
	return invalid(
		"this kernel has no drop reason '%.64s'; %s", text,
		suggestion_hint(&suggestion,
				"use acl, queue, route, rpf, ttl, or a name like no_socket"));
}

/* Returns the reason, or for an unknown number a placeholder that the next call overwrites. */
static const struct reason *reason_of(uint32_t drop)
{
	static uint64_t missed_subsystems;
	static struct reason unknown;
	uint64_t subsystem = UINT64_C(1)
			     << ((drop & DROP_REASON_MASK) >> DROP_SUBSYSTEM_SHIFT) % 64;
	const struct reason *found;

	load_reasons();
	unknown.number = drop & DROP_REASON_MASK;
	found = list_find(&reasons, &unknown, compare_reasons);
	/*
	 * The reason's module may have been loaded since the reasons were read, so they are read
	 * again, once for each subsystem other than the core.
	 */
	if (!found && subsystem != 1 && !(missed_subsystems & subsystem)) {
		missed_subsystems |= subsystem;
		read_reasons();
		found = list_find(&reasons, &unknown, compare_reasons);
	}
	if (!found)
		snprintf(unknown.name, sizeof(unknown.name), "UNKNOWN_0x%x", unknown.number);
	return found ?: &unknown;
}

const char *drop_reason_name(uint32_t drop)
{
	return reason_of(drop)->name;
}

uint8_t drop_reason_status(uint32_t drop)
{
	return drop >> DROP_KIND_SHIFT == DROP_TTL ? STATUS_BAD_TTL : reason_of(drop)->known.status ?: STATUS_DROPPED;
}

uint8_t drop_reason_own_status(uint64_t value, uint64_t mask)
{
	static const uint8_t of_kinds[] = { [DROP_ACL] = STATUS_ACL_DENY,
					    [DROP_ROUTE] = STATUS_UNROUTABLE,
					    [DROP_RPF] = STATUS_RPF,
					    [DROP_TTL] = STATUS_BAD_TTL };
	uint8_t status;
	int sharing = 0;

	if (mask != DROP_REASON_MASK)
		return of_kinds[value >> DROP_KIND_SHIFT];
	status = reason_of(value)->known.status;
	for (size_t i = 0; i < ARRAY_SIZE(known_reasons); i++)
		sharing += known_reasons[i].status == status;
	return sharing == 1 ? status : 0;
}

void drop_reason_fill_plan(struct plan *plan)
{
	for (uint32_t number = 0; number < MAX_DROP_REASONS; number++)
		plan->drop_kinds[number] = reason_of(number)->known.kind;
	plan->qdisc_subsystem = qdisc_subsystem;
}
