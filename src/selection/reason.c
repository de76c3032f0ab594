// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/reason.h"

#include <bpf/btf.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define PREFIX "SKB_DROP_REASON_"

/* IANA's forwardingStatus: the top bits say "dropped", and the rest may say why. */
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
	{ "IP_INHDR", DROP_TTL }, /* The hook looks at the TTL. */
	{ "QDISC_CONGESTED", DROP_QUEUE, STATUS_WRED },
	{ "QDISC_DROP", DROP_QUEUE },
	{ "QDISC_OVERLIMIT", DROP_QUEUE },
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

static struct reason {
	char name[48];
	struct known_reason known;
} reasons[MAX_DROP_REASONS];

static void add_reason(uint32_t number, const char *name)
{
	if (number >= MAX_DROP_REASONS || strncmp(name, PREFIX, strlen(PREFIX)) != 0 ||
	    !strcmp(name, PREFIX "MAX"))
		return;
	text_append(reasons[number].name, sizeof(reasons[number].name), "%s",
		    name + strlen(PREFIX));
	for (size_t i = 0; i < ARRAY_SIZE(known_reasons); i++)
		if (!strcmp(known_reasons[i].name, reasons[number].name))
			reasons[number].known = known_reasons[i];
}

/* False if the kernel does not tell them. It takes milliseconds, so only who needs them asks. */
static bool load_reasons(void)
{
	static bool tried, found;
	struct btf *btf = tried ? NULL : btf__load_vmlinux_btf();
	int id = btf ? btf__find_by_name_kind(btf, "skb_drop_reason", BTF_KIND_ENUM) : -ENOENT;

	tried = true;
	if (id > 0) {
		const struct btf_type *type = btf__type_by_id(btf, id);

		for (int i = 0; i < btf_vlen(type); i++)
			add_reason(btf_enum(type)[i].val,
				   btf__name_by_offset(btf, btf_enum(type)[i].name_off));
		found = true;
	}
	btf__free(btf);
	return found;
}

int reason_parse(const char *text, uint64_t *value, uint64_t *mask)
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
	for (*value = 0; *value < MAX_DROP_REASONS; ++*value) {
		if (*text && !strcasecmp(text, reasons[*value].name))
			return 0;
		if (*reasons[*value].name)
			suggestion_offer(&suggestion, reasons[*value].name);
	}
	return invalid(
		"this kernel has no drop reason '%.64s'; %s", text,
		suggestion_hint(&suggestion,
				"use acl, queue, route, rpf, ttl, or a name like no_socket"));
}

static const struct reason *reason_of(uint32_t drop)
{
	load_reasons();
	return &reasons[(drop & DROP_REASON_MASK) < MAX_DROP_REASONS ? drop & DROP_REASON_MASK : 0];
}

const char *reason_name(uint32_t drop)
{
	return reason_of(drop)->name;
}

uint8_t reason_forwarding_status(uint32_t drop)
{
	return drop >> DROP_KIND_SHIFT == DROP_TTL ? STATUS_BAD_TTL : reason_of(drop)->known.status ?: STATUS_DROPPED;
}

void reason_fill_kinds(__u8 kinds[MAX_DROP_REASONS])
{
	for (uint32_t number = 0; number < MAX_DROP_REASONS; number++)
		kinds[number] = reason_of(number)->known.kind;
}
