// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/tunnels.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"

static int add_port(struct tunnel_ports *ports, char *text)
{
	static const char *const names[] = { "vxlan", "geneve", "gtpu", NULL };
	char *name = strsep(&text, "=");
	uint64_t port = 0;
	int choice = text ? value_choice(text_trim(name), names)
			  : invalid("'%.64s' is not KIND=PORT; write it like vxlan=4790", name);
	int err = choice < 0 ? choice : value_number(text_trim(text), 1, UINT16_MAX, &port);

	if (err)
		return err;
	for (size_t i = 0; i < ports->count; i++)
		if (ports->items[i].port == port)
			return invalid("the port %u is given twice; keep one",
				       ports->items[i].port);
	if (ports->count == MAX_TUNNEL_PORTS)
		return invalid("at most %d ports are allowed; give fewer", MAX_TUNNEL_PORTS);
	ports->items[ports->count++] =
		(struct tunnel_port){ .port = port, .kind = TUNNEL_VXLAN + choice };
	return 0;
}

int tunnel_ports_parse(struct tunnel_ports *ports, const char *text)
{
	char *copy = string_copy(text), *rest = copy;
	int err = 0;

	while (!err && rest)
		err = add_port(ports, strsep(&rest, ","));
	free(copy);
	return err;
}

const char *tunnel_id_name(enum tunnel_kind kind)
{
	return kind == TUNNEL_GRE ? "key" : kind == TUNNEL_GTPU ? "teid" : "vni";
}
