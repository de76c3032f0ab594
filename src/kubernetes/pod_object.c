// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/pod_object.h"

#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/text.h"
#include "base/value.h"
#include "kubernetes/list_watch.h"

/* A CronJob appends the minutes since 1970 to the names of its Jobs. */
#define SCHEDULE_DIGITS 8

uint64_t api_time(const char *text)
{
	struct tm parts = {};

	return text && strptime(text, "%Y-%m-%dT%H:%M:%S", &parts) ? MAX(timegm(&parts), 0) * SECOND
								   : 0;
}

size_t pod_read_addresses(const json_t *pod, struct ip_address addresses[POD_ADDRESSES])
{
	const json_t *list = json_object_get(json_object_get(pod, "status"), "podIPs");
	size_t count = 0;

	if (json_is_true(json_object_get(json_object_get(pod, "spec"), "hostNetwork")))
		return 0;
	for (size_t i = 0; i < POD_ADDRESSES; i++) {
		const char *text =
			json_string_value(json_object_get(json_array_get(list, i), "ip"));

		count += ip_address_parse(&addresses[count],
					  text || i ? text : object_text(pod, "status", "podIP"));
	}
	return count;
}

bool pod_has_finished(const json_t *pod)
{
	const char *phase = object_text(pod, "status", "phase") ?: "";

	return !strcmp(phase, "Succeeded") || !strcmp(phase, "Failed");
}

uint64_t pod_finish_time(const json_t *pod)
{
	const json_t *statuses =
		json_object_get(json_object_get(pod, "status"), "containerStatuses");
	uint64_t last = 0;

	for (size_t i = 0; i < json_array_size(statuses); i++)
		last = MAX(last, api_time(object_text(
					 json_object_get(json_array_get(statuses, i), "state"),
					 "terminated", "finishedAt")));
	return last;
}

/*
 * A ReplicaSet's name begins with its Deployment's, and a Job's with its CronJob's. This returns
 * the length of that part, which saves watching ReplicaSets and Jobs.
 */
static size_t length_without_suffix(const json_t *pod, const char *kind, const char *name)
{
	const char *hash =
		object_text(json_object_get(pod, "metadata"), "labels", "pod-template-hash");
	const char *dash = strrchr(name, '-');

	if (dash && hash && !strcmp(kind, "ReplicaSet") && !strcmp(dash + 1, hash))
		return dash - name;
	if (dash && !strcmp(kind, "Job") && strlen(dash + 1) == SCHEDULE_DIGITS &&
	    strspn(dash + 1, "0123456789") == SCHEDULE_DIGITS)
		return dash - name;
	return strlen(name);
}

char *pod_workload(const json_t *pod)
{
	const json_t *owners = json_object_get(json_object_get(pod, "metadata"), "ownerReferences");

	for (size_t i = 0; i < json_array_size(owners); i++) {
		const json_t *owner = json_array_get(owners, i);
		const char *kind = json_string_value(json_object_get(owner, "kind")),
			   *name = json_string_value(json_object_get(owner, "name"));

		/* The kubelet makes the node the controller of a static pod. */
		if (kind && name && !json_is_false(json_object_get(owner, "controller")) &&
		    strcmp(kind, "Node") != 0)
			return string_format("%.*s", (int)length_without_suffix(pod, kind, name),
					     name);
	}
	return string_copy(object_text(pod, "metadata", "name") ?: "");
}
