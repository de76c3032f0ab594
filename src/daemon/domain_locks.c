// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/domain_locks.h"

#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/log.h"

struct domain_lock {
	struct sockaddr_un name;
	int fd; /* -1 if another exporter has the name */
	bool is_wanted;
};

static void lock(struct domain_locks *locks, const struct output *output, uint32_t domain)
{
	const struct flow *flow = output->transport->socket.flows;
	struct sockaddr_un name = { .sun_family = AF_UNIX };
	int fd;

	snprintf(name.sun_path + 1, sizeof(name.sun_path) - 1, "psamp/domain/%u/%llx:%llx/%u/%u",
		 flow->transport, flow->destination[0], flow->destination[1],
		 flow->destination_port, domain);
	for_each(known, locks) {
		if (memcmp(&known->name, &name, sizeof(name)) != 0)
			continue;
		known->is_wanted = true;
		return;
	}
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd >= 0 && bind(fd, (struct sockaddr *)&name, sizeof(name))) {
		if (errno == EADDRINUSE)
			log_warning(
				"%s: another psamp on this host also sends it Observation Domain %u, so it may scale the reports of one by the rate of the other; give this one another --domain",
				output->name, domain);
		close(fd);
		fd = -1;
	}
	*list_add(locks) = (struct domain_lock){ .name = name, .fd = fd, .is_wanted = true };
}

static void release_unwanted(struct domain_locks *locks)
{
	size_t kept = 0;

	for_each(known, locks) {
		if (!known->is_wanted && known->fd >= 0)
			close(known->fd);
		if (known->is_wanted)
			locks->items[kept++] =
				(struct domain_lock){ .name = known->name, .fd = known->fd };
	}
	locks->count = kept;
}

void domain_locks_update(struct domain_locks *locks, const struct exporter *exporter)
{
	LIST(uint32_t) domains = {};

	for_each(seq, &exporter->report_context.catalog->seqs) {
		bool is_done = seq->retired;

		for_each(domain, &domains)
			is_done |= *domain == seq->domain;
		if (is_done)
			continue;
		*list_add(&domains) = seq->domain;
		for_each(output, &exporter->outputs)
			if ((*output)->transport && (*output)->transport->socket.flows->transport)
				lock(locks, *output, seq->domain);
	}
	free(domains.items);
	release_unwanted(locks);
}

void domain_locks_free(struct domain_locks *locks)
{
	release_unwanted(locks);
	free(locks->items);
	*locks = (struct domain_locks){};
}
