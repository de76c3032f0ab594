// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/drop.h"

#include <bpf/bpf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/value.h"

#define PIN_PREFIX "drop-"

int drop_link(struct program *program, const struct pins *pins)
{
	int fd = bpf_raw_tracepoint_open(NULL, program->fd), err;
	char name[32];

	if (fd < 0)
		return fail(
			fd,
			"cannot attach to the kernel's kfree_skb tracepoint (%s); use --hook tc",
			strerror(-fd));
	if (!pins) {
		program->link_fd = fd;
		return 0;
	}
	snprintf(name, sizeof(name), "links/" PIN_PREFIX "%u", program->id);
	err = pins_add_link(pins, name, fd);
	close(fd);
	return err;
}

void drop_unlink_others(const struct pins *pins, const struct program_ids *kept)
{
	struct strings names = {};

	pins_list_links(pins, PIN_PREFIX, &names);
	for_each(name, &names) {
		uint64_t id = 0;

		if (!value_is_number(strrchr(*name, '-') + 1, &id) || !program_ids_have(kept, id))
			pins_drop_link(pins, *name);
	}
	strings_free(&names);
}

void drop_disable_iface(const struct maps *maps, const struct observation_point *point)
{
	bpf_map_delete_elem(maps->drops, &(struct drop_key){ .ifindex = point->ifindex,
							     .direction = point->direction });
}

void drop_choose_counter(const struct maps *maps)
{
	struct drop_iface first = {};
	struct drop_key key;

	if (!bpf_map_get_next_key(maps->drops, NULL, &key))
		bpf_map_lookup_elem(maps->drops, &key, &first);
	if (maps->host_state)
		maps->host_state->drop_owner = first.owner;
}
