// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/host_state.h"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <linux/xfrm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

/* Opening an xfrm socket would load the module on every host. Without it nothing can be set up. */
static bool can_have_ipsec(void)
{
	FILE *sockets = fopen("/proc/net/netlink", "re");
	bool found = !sockets || !access("/proc/net/pfkey", F_OK);
	char line[256];

	while (!found && fgets(line, sizeof(line), sockets))
		found = strtol(line + strcspn(line, " "), NULL, 10) == NETLINK_XFRM;
	if (sockets)
		fclose(sockets);
	return found;
}

static void read_counts(const struct nlmsghdr *message, void *context)
{
	bool of_states = message->nlmsg_type == XFRM_MSG_NEWSADINFO;
	const struct nlattr *attribute = netlink_attribute(
		message, sizeof(uint32_t), of_states ? XFRMA_SAD_CNT : XFRMA_SPD_INFO);
	const struct xfrmu_spdinfo *policies = attribute ? mnl_attr_get_payload(attribute) : NULL;

	if (attribute)
		*(bool *)context |=
			of_states ? mnl_attr_get_u32(attribute)
				  : policies->incnt || policies->outcnt || policies->fwdcnt;
}

bool host_uses_ipsec(const struct maps *maps)
{
	static const uint16_t questions[] = { XFRM_MSG_GETSADINFO, XFRM_MSG_GETSPDINFO };
	bool found = maps->host_state && maps->host_state->uses_ipsec;

	for (size_t i = 0; !found && i < ARRAY_SIZE(questions) && (i || can_have_ipsec()); i++) {
		struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};

		netlink_begin(request, questions[i], 0, sizeof(uint32_t));
		netlink_ask_xfrm(request, read_counts, &found);
	}
	return found;
}

static bool uses_srv6(void)
{
	return netdev_sysctl_is_on(6, "all", "seg6_enabled") ||
	       netdev_sysctl_is_on(6, "all", "rpl_seg_enabled");
}

bool host_has_changed(const struct maps *maps, bool used_ipsec)
{
	return (!used_ipsec && host_uses_ipsec(maps)) ||
	       (maps->host_state && !maps->host_state->uses_srv6 && uses_srv6());
}

/* Returns the offset in bits, or a negative number. It also looks into anonymous members. */
/* NOLINTNEXTLINE(misc-no-recursion): It goes only as deep as the kernel's structures nest. */
static int member_bits(const struct btf *btf, int id, const char *name, int *type_id)
{
	const struct btf_type *type = id > 0 ? btf__type_by_id(btf, id) : NULL;

	for (int i = 0; type && btf_is_composite(type) && i < btf_vlen(type); i++) {
		const struct btf_member *member = btf_members(type) + i;
		const char *own_name = btf__name_by_offset(btf, member->name_off);
		int within = *own_name ? -1 : member_bits(btf, (int)member->type, name, type_id);

		if (!strcmp(own_name, name)) {
			*type_id = (int)member->type;
			within = 0;
		}
		if (within >= 0)
			return (int)btf_member_bit_offset(type, i) + within;
	}
	return -1;
}

/* Returns the offset of a member, or of a number's least significant byte. Negative if unknown. */
static int offset_in(const struct btf *btf, const char *structure, const char *name, bool low_byte)
{
	int type_id = 0;
	int bits = member_bits(btf, btf__find_by_name_kind(btf, structure, BTF_KIND_STRUCT), name,
			       &type_id);

	if (bits < 0)
		return bits;
	if (low_byte && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
		return bits / 8 + (int)btf__resolve_size(btf, type_id) - 1;
	return bits / 8;
}

static int secpath_extension_id(const struct btf *btf)
{
	int id = btf__find_by_name_kind(btf, "skb_ext_id", BTF_KIND_ENUM);
	const struct btf_type *type = id > 0 ? btf__type_by_id(btf, id) : NULL;

	for (int i = 0; type && i < btf_vlen(type); i++)
		if (!strcmp(btf__name_by_offset(btf, btf_enum(type)[i].name_off),
			    "SKB_EXT_SEC_PATH"))
			return btf_enum(type)[i].val;
	return -1;
}

/* CO-RE would do this too, but at each load and on every host. */
static void find_secpath(struct secpath_offsets *offsets)
{
	struct btf *btf = btf__load_vmlinux_btf();
	int extensions, places, id, olen, ovec, flags;

	if (!btf)
		return;
	extensions = offset_in(btf, "sk_buff", "extensions", false);
	places = offset_in(btf, "skb_ext", "offset", false);
	id = secpath_extension_id(btf);
	olen = offset_in(btf, "sec_path", "olen", true);
	ovec = offset_in(btf, "sec_path", "ovec", false);
	flags = offset_in(btf, "xfrm_offload", "flags", false);
	btf__free(btf);
	if ((extensions | places | id | olen | ovec | flags) < 0)
		return;
	offsets->place = places + id;
	offsets->olen = olen;
	offsets->offload_flags = ovec + flags;
	/* The programs trust the others once they see this one. */
	__atomic_store_n(&offsets->extensions, extensions, __ATOMIC_RELEASE);
}

void host_publish(const struct maps *maps, const struct netdevs *netdevs, bool uses_ipsec)
{
	struct host_state *host = maps->host_state;
	uint32_t ifb_indexes[IFB_SLOTS] = {};
	bool has_ifb = false;

	if (!host)
		return;
	if (uses_ipsec) {
		host->uses_ipsec = true;
		if (!host->secpath.extensions)
			find_secpath(&host->secpath);
	}
	if (uses_srv6())
		host->uses_srv6 = true;
	for_each(netdev, netdevs) {
		if (netdev->kind != NETDEV_IFB)
			continue;
		ifb_indexes[netdev->ifindex % IFB_SLOTS] = netdev->ifindex;
		has_ifb = true;
	}
	memcpy(host->ifb_indexes, ifb_indexes, sizeof(ifb_indexes));
	host->has_ifb = has_ifb;
}

int host_watch_ipsec(bool load_module)
{
	struct sockaddr_nl groups = { .nl_family = AF_NETLINK,
				      .nl_groups = XFRMGRP_SA | XFRMGRP_POLICY };
	int fd, err;

	if (!load_module && !can_have_ipsec())
		return -ENOENT;
	fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_XFRM);
	if (fd < 0)
		return last_error();
	if (!bind(fd, (struct sockaddr *)&groups, sizeof(groups)))
		return fd;
	err = last_error();
	close(fd);
	return err;
}

#define SET(to, value)                                                               \
	{                                                                            \
		.code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = (to), .imm = (value) \
	}
#define SET_TO_STACK(to)                                                                 \
	{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = (to), .src_reg = BPF_REG_10 }, \
	{                                                                                \
		.code = BPF_ALU64 | BPF_ADD | BPF_K, .dst_reg = (to), .imm = -64         \
	}
#define CALL_AND_EXIT(helper)                            \
	{ .code = BPF_JMP | BPF_CALL, .imm = (helper) }, \
	{                                                \
		.code = BPF_JMP | BPF_EXIT               \
	}

/* libbpf's own probe reads the verifier's wording, which Linux 6.10 has changed. */
static bool is_refused(const struct bpf_insn *code, size_t count)
{
	int fd = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, NULL, "GPL", code, count, NULL);

	if (fd >= 0)
		close(fd);
	return fd == -EINVAL;
}

void host_probe_helpers(struct plan *plan)
{
	static const struct bpf_insn get_xfrm_state[] = {
		SET(BPF_REG_2, 0),
		SET_TO_STACK(BPF_REG_3),
		SET(BPF_REG_4, sizeof(struct bpf_xfrm_state)),
		SET(BPF_REG_5, 0),
		CALL_AND_EXIT(BPF_FUNC_skb_get_xfrm_state),
	};
	static const struct bpf_insn read_kernel[] = {
		SET_TO_STACK(BPF_REG_1),
		SET(BPF_REG_2, 1),
		SET(BPF_REG_3, 0),
		CALL_AND_EXIT(BPF_FUNC_probe_read_kernel),
	};

	plan->has_xfrm = !is_refused(get_xfrm_state, ARRAY_SIZE(get_xfrm_state));
	plan->reads_kernel = !is_refused(read_kernel, ARRAY_SIZE(read_kernel));
}
