// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/cluster.h"

#include <openssl/sha.h>
#include <string.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"
#include "kubernetes/pod_object.h"

static uint64_t id_of(const json_t *object, const struct holder *holder)
{
	char *text = string_format("%d %s/%s %s", holder->kind, holder->namespace, holder->name,
				   object_text(object, "metadata", "uid") ?: "");
	uint8_t digest[SHA256_DIGEST_LENGTH];

	SHA256((const uint8_t *)text, strlen(text), digest);
	free(text);
	return get_be(digest, sizeof(uint64_t));
}

/* Adds each address in the array, which is in the member `key` of an item unless that is NULL. */
static void add_addresses(struct holder *holder, const json_t *array, const char *key)
{
	for (size_t i = 0; i < json_array_size(array) && holder->address_count < HOLDER_ADDRESSES;
	     i++) {
		const json_t *item = json_array_get(array, i);

		holder->address_count += ip_address_parse(
			&holder->addresses[holder->address_count],
			json_string_value(key ? json_object_get(item, key) : item));
	}
}

static void read_pod(struct holder *holder, const json_t *pod, enum object_event event,
		     uint64_t now)
{
	uint64_t finished = pod_finish_time(pod);

	holder->address_count = pod_read_addresses(pod, holder->addresses);
	holder->since = api_time(object_text(pod, "status", "startTime")) ?: holder->since;
	if (!pod_has_finished(pod))
		return;
	holder->until = finished ? finished + SECOND : now;
	holder->is_end_uncertain = !finished && event == OBJECT_LISTED;
}

static void read_service(struct holder *holder, const json_t *service)
{
	add_addresses(holder, json_object_get(json_object_get(service, "spec"), "clusterIPs"),
		      NULL);
	if (!holder->address_count)
		holder->address_count = ip_address_parse(holder->addresses,
							 object_text(service, "spec", "clusterIP"));
}

static void take(void *context, const json_t *object, enum object_event event)
{
	struct cluster_kind *kind = context;
	struct ip_address addresses[HOLDER_ADDRESSES];
	char *workload = kind->kind == HOLDER_POD ? pod_workload(object) : NULL;
	struct holder holder = {
		.kind = kind->kind,
		.listing = kind->watch.listing,
		.since = api_time(object_text(object, "metadata", "creationTimestamp")),
		.until = UINT64_MAX,
		.is_terminating = object_text(object, "metadata", "deletionTimestamp"),
		.namespace = object_text(object, "metadata", "namespace") ?: "",
		.name = object_text(object, "metadata", "name") ?: "",
		.workload = workload ?: "",
		.addresses = addresses,
	};
	uint64_t now = clock_wall();

	holder.id = id_of(object, &holder);
	if (kind->kind == HOLDER_POD)
		read_pod(&holder, object, event, now);
	else if (kind->kind == HOLDER_SERVICE)
		read_service(&holder, object);
	else
		add_addresses(&holder,
			      json_object_get(json_object_get(object, "status"), "addresses"),
			      "address");
	/* The event of a deletion may be the first to show an address of a short-lived pod. */
	address_names_put(&kind->cluster->names, &holder, now);
	holder.address_count = 0;
	if (event == OBJECT_DELETED)
		address_names_put(&kind->cluster->names, &holder, now);
	free(workload);
}

static void end_unlisted(void *context)
{
	struct cluster_kind *kind = context;

	address_names_end_unlisted(&kind->cluster->names, kind->kind, kind->watch.listing,
				   clock_wall());
}

int cluster_open(struct cluster *cluster, bool waits)
{
	static const char *const resources[HOLDER_KINDS] = { "pods", "services", "nodes" };
	int err = 0;

	*cluster = (struct cluster){};
	address_names_init(&cluster->names);
	for (enum holder_kind i = 0; !err && i < HOLDER_KINDS; i++) {
		struct cluster_kind *kind = &cluster->kinds[i];

		*kind = (struct cluster_kind){ .cluster = cluster,
					       .kind = i,
					       .watch = { .resource = resources[i],
							  .consequence =
								  "new addresses get no names",
							  .take = take,
							  .listed = end_unlisted,
							  .context = kind } };
		err = list_watch_open(&kind->watch, NULL);
	}
	if (err || !waits)
		return err;
	for (enum holder_kind i = 0; i < HOLDER_KINDS; i++)
		while (!cluster->kinds[i].watch.has_listed && !cluster->kinds[i].watch.has_failed)
			loop_wait(NEVER);
	return cluster->kinds[HOLDER_POD].watch.has_listed
		       ? 0
		       : fail(-EIO,
			      "--kubernetes: the pods cannot be listed; mend that, or leave the option out");
}

void cluster_close(struct cluster *cluster)
{
	for (size_t i = 0; i < HOLDER_KINDS; i++)
		list_watch_close(&cluster->kinds[i].watch);
	address_names_free(&cluster->names);
}
