// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/secpath.h"

#include <bpf/btf.h>
#include <stdbool.h>
#include <string.h>

/* Returns a member's offset in bits, or -1. It also searches anonymous structs and unions. */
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

/*
 * Returns a member's offset in bytes, or a negative number if it is unknown. With `low_byte`, it
 * returns the offset of the member's least significant byte.
 */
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

/*
 * CO-RE could find these offsets too, but it would read the kernel's BTF for every program that is
 * loaded, even on hosts without IPsec.
 */
void secpath_find_offsets(struct secpath_offsets *offsets)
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
	/* This is stored last, because the programs use all the offsets once it is not 0. */
	__atomic_store_n(&offsets->extensions, extensions, __ATOMIC_RELEASE);
}
