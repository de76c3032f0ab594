// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/pods.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "names/address_names.h"

#define MAX_PODS 8192

static void pod_free(struct pod *pod)
{
	free(pod->uid);
	free(pod->name);
	free(pod->version);
	free(pod->created);
}

static void remove_pod(struct pods *pods, struct pod *pod)
{
	pod_free(pod);
	*pod = pods->all.items[--pods->all.count];
	pods->changed(pods->context);
}

static void take_pod(void *context, const json_t *object, enum object_event event)
{
	struct pods *pods = context;
	const char *name = object_text(object, "metadata", "name"),
		   *space = object_text(object, "metadata", "namespace");
	const char *uid = object_text(object, "metadata", "uid") ?: name,
		   *version = object_text(object, "metadata", "resourceVersion") ?: "";
	struct pod fresh = { .terminating = object_text(object, "metadata", "deletionTimestamp"),
			     .listing = pods->watch.listing },
		   *known = NULL;
	bool wanted = event != OBJECT_DELETED && name && space && !pod_has_finished(object) &&
		      pod_read_addresses(object, fresh.addresses);

	for_each(pod, &pods->all)
		if (uid && !strcmp(pod->uid, uid))
			known = pod;
	if (known && wanted && *version && !strcmp(known->version, version)) {
		known->listing = pods->watch.listing;
		return;
	}
	/* A changed pod may have a new sandbox and so a new interface, unless it is terminating. */
	fresh.ifindex = known && fresh.terminating ? known->ifindex : 0;
	if (known)
		remove_pod(pods, known);
	if (!wanted || pods->all.count == MAX_PODS)
		return;
	fresh.uid = string_copy(uid);
	fresh.name = string_format("%.*s/%.*s", LONGEST_NAMESPACE, space, LONGEST_NAME, name);
	fresh.version = string_copy(version);
	fresh.created = string_copy(object_text(object, "metadata", "creationTimestamp") ?: "");
	*list_add(&pods->all) = fresh;
	pods->changed(pods->context);
}

static void remove_unlisted(void *context)
{
	struct pods *pods = context;

	for (size_t i = pods->all.count; i--;)
		if (pods->all.items[i].listing != pods->watch.listing)
			remove_pod(pods, &pods->all.items[i]);
}

int pods_open(struct pods *pods, loop_fn *changed, void *context)
{
	char host[HOST_NAME_MAX + 1] = "", *selector;
	const char *node = getenv("NODE_NAME");
	int err;

	*pods = (struct pods){ .changed = changed,
			       .context = context,
			       .watch = { .resource = "pods",
					  .consequence =
						  "pods keep their names, and sampling goes on",
					  .take = take_pod,
					  .listed = remove_unlisted,
					  .context = pods } };
	/* Unless it is told otherwise, the kubelet takes the host's name in lower case. */
	gethostname(host, sizeof(host) - 1);
	for (char *letter = host; *letter; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	selector = string_format("spec.nodeName=%s", node && *node ? node : host);
	err = list_watch_open(&pods->watch, selector);
	free(selector);
	return err;
}

void pods_close(struct pods *pods)
{
	list_watch_close(&pods->watch);
	for_each(pod, &pods->all)
		pod_free(pod);
	free(pods->all.items);
	*pods = (struct pods){};
}
