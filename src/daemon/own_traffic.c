// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/own_traffic.h"

#include <string.h>
#include <zlib.h>

#include "netlink/conntrack.h"

#define CHECK_PERIOD (2 * SECOND)

struct flows {
	struct flow *items;
	size_t count;
};

static void add_flows(struct flows *flows, const struct own_socket *socket)
{
	struct flow reply;

	for (size_t i = 0; i < ARRAY_SIZE(socket->flows); i++)
		*list_add(flows) = socket->flows[i];
	if (!socket->flows->transport ||
	    !conntrack_find_reply(socket->flows, socket->is_ipv6, &reply))
		return;
	*list_add(flows) = reply;
	*list_add(flows) = (struct flow){ .source = { reply.destination[0], reply.destination[1] },
					  .destination = { reply.source[0], reply.source[1] },
					  .source_port = reply.destination_port,
					  .destination_port = reply.source_port,
					  .transport = reply.transport };
}

static void publish(struct own_traffic *own, const struct exporter *exporter,
		    const struct maps *maps, bool always)
{
	struct flows flows = {};
	unsigned long checksum;

	for_each(output, &exporter->outputs)
		if ((*output)->transport)
			add_flows(&flows, &(*output)->transport->socket);
	checksum = crc32_z(0, (const Bytef *)flows.items, flows.count * sizeof(*flows.items));
	if (always || checksum != own->checksum)
		maps_set_own_traffic(maps, flows.items, flows.count);
	own->checksum = checksum;
	free(flows.items);
}

void own_traffic_publish(struct own_traffic *own, const struct exporter *exporter,
			 const struct maps *maps)
{
	publish(own, exporter, maps, true);
	own->next_check = 0;
}

void own_traffic_tick(struct own_traffic *own, const struct exporter *exporter,
		      const struct maps *maps, uint64_t now)
{
	uint64_t sessions = 0;

	for_each(output, &exporter->outputs)
		sessions += (*output)->stats.sessions;
	if (now < own->next_check && sessions == own->sessions)
		return;
	own->next_check = now + CHECK_PERIOD;
	own->sessions = sessions;
	publish(own, exporter, maps, false);
}
