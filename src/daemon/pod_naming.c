// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/pod_naming.h"

#include "base/clock.h"
#include "kubernetes/naming.h"

/* Pods come and go in bursts. This delay lets one update cover a whole burst. */
#define NAMING_DELAY (50 * MILLISECOND)

#define FIRST_LIST_WAIT (3 * SECOND)

static void make_due(void *context)
{
	struct pod_naming *naming = context;

	naming->due = naming->due ?: clock_monotonic() + NAMING_DELAY;
}

int pod_naming_configure(struct pod_naming *naming, bool enabled)
{
	if (!enabled)
		pods_close(&naming->pods);
	/* If naming is off, the update removes the names that an earlier exporter has left. */
	make_due(naming);
	return enabled && !naming->pods.watch.client ? pods_open(&naming->pods, make_due, naming)
						     : 0;
}

void pod_naming_await(const struct pod_naming *naming)
{
	const struct list_watch *watch = &naming->pods.watch;
	uint64_t until = clock_monotonic() + FIRST_LIST_WAIT;

	while (watch->client && !watch->has_listed && !watch->has_failed &&
	       clock_monotonic() < until)
		loop_wait(until);
}

void pod_naming_update(struct pod_naming *naming, const struct catalog *catalog)
{
	if (naming->pods.watch.client && catalog->last_seq_id != naming->last_seq_id)
		make_due(naming);
	naming->last_seq_id = catalog->last_seq_id;
}

static bool is_sampled(const void *catalog, uint32_t ifindex)
{
	for_each(seq, &((const struct catalog *)catalog)->seqs)
		if (seq->point.ifindex == ifindex && !seq->retired)
			return true;
	return false;
}

int pod_naming_run(struct pod_naming *naming, struct instance *instance)
{
	struct pod_names names = {};

	naming->due = 0;
	naming_find(&naming->pods, is_sampled, &instance->manifest.catalog, &names);
	return manifest_set_pods(&instance->manifest, &names) ? instance_publish(instance) : 0;
}
