// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/pods.h"

#include <jansson.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"

/* Parsing a page of the list blocks the event loop, so pages are kept small. */
#define PAGE_PODS 20
#define MAX_BODY_BYTES (16 << 20)
#define MAX_PODS 8192
#define LIST_TIMEOUT (30 * SECOND)
#define WATCH_SECONDS 300
#define FIRST_BACKOFF (200 * MILLISECOND)
#define LAST_BACKOFF (30 * SECOND)
#define HTTP_GONE 410

static const char *text_at(const json_t *object, const char *part, const char *key)
{
	return json_string_value(json_object_get(json_object_get(object, part), key));
}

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

/*
 * Reads the pod's addresses. Returns false if the pod has no interface of its own: it has no
 * address, uses the host's network, or has finished. The API still shows a finished pod's address.
 */
static bool read_addresses(const json_t *object, struct pod_address addresses[POD_ADDRESSES])
{
	const json_t *list = json_object_get(json_object_get(object, "status"), "podIPs");
	const char *phase = text_at(object, "status", "phase") ?: "";

	for (size_t i = 0; i < POD_ADDRESSES; i++) {
		const char *text =
			json_string_value(json_object_get(json_array_get(list, i), "ip"));

		text = text || i ? text : text_at(object, "status", "podIP");
		addresses[i].family = text ? inet_parse(text, &addresses[i].value) : 0;
	}
	return addresses->family && strcmp(phase, "Succeeded") != 0 &&
	       strcmp(phase, "Failed") != 0 &&
	       !json_is_true(json_object_get(json_object_get(object, "spec"), "hostNetwork"));
}

static void take_pod(struct pods *pods, const json_t *object, bool deleted)
{
	const char *name = text_at(object, "metadata", "name"),
		   *space = text_at(object, "metadata", "namespace");
	const char *uid = text_at(object, "metadata", "uid") ?: name,
		   *version = text_at(object, "metadata", "resourceVersion") ?: "";
	struct pod fresh = { .terminating = text_at(object, "metadata", "deletionTimestamp"),
			     .listing = pods->listing },
		   *known = NULL;
	bool wanted = !deleted && name && space && read_addresses(object, fresh.addresses);

	for_each(pod, &pods->all)
		if (uid && !strcmp(pod->uid, uid))
			known = pod;
	if (known && wanted && *version && !strcmp(known->version, version)) {
		known->listing = pods->listing;
		return;
	}
	/* A changed pod may have a new sandbox and so a new interface, unless it is terminating. */
	fresh.ifindex = known && fresh.terminating ? known->ifindex : 0;
	if (known)
		remove_pod(pods, known);
	if (!wanted || pods->all.count == MAX_PODS)
		return;
	fresh.uid = string_copy(uid);
	fresh.name = string_format("%.63s/%.253s", space, name);
	fresh.version = string_copy(version);
	fresh.created = string_copy(text_at(object, "metadata", "creationTimestamp") ?: "");
	*list_add(&pods->all) = fresh;
	pods->changed(pods->context);
}

static void note_success(struct pods *pods)
{
	if (*pods->problem)
		log_info("Kubernetes: the API answers again");
	*pods->problem = '\0';
	pods->in_touch = true;
}

/* Applies one line of the watch's response. Returns false if the watch has to end. */
static bool take_event(struct pods *pods, const char *line, size_t length)
{
	json_t *event = json_loadb(line, length, 0, NULL);
	const char *type = json_string_value(json_object_get(event, "type"));
	const json_t *object = json_object_get(event, "object");
	bool good = type && strcmp(type, "ERROR") != 0;

	if (good && strcmp(type, "BOOKMARK") != 0)
		take_pod(pods, object, !strcmp(type, "DELETED"));
	/*
	 * After an error event (usually 410 Gone) or a line that cannot be parsed, changes may have
	 * been missed. Clearing the version makes the next request list the pods again.
	 */
	if (!good || text_at(object, "metadata", "resourceVersion"))
		string_set(&pods->version,
			   good ? text_at(object, "metadata", "resourceVersion") : NULL);
	if (good) {
		note_success(pods);
		pods->backoff = FIRST_BACKOFF;
	}
	json_decref(event);
	return good;
}

/* Buffers a response. A watch sends one event on each line, which is applied once it is whole. */
static bool take_data(void *context, const char *bytes, size_t length)
{
	struct pods *pods = context;
	size_t start = 0, searched = pods->length;
	const char *end;
	bool good = true;

	if (pods->length + length > MAX_BODY_BYTES) {
		string_set(&pods->version, NULL);
		return false;
	}
	pods->body = memory_checked(realloc(pods->body, pods->length + length + 1));
	memcpy(pods->body + pods->length, bytes, length);
	pods->length += length;
	while (good && pods->watching &&
	       (end = memchr(pods->body + searched, '\n', pods->length - searched))) {
		searched = end + 1 - pods->body;
		good = searched == start + 1 ||
		       take_event(pods, pods->body + start, searched - start);
		start = searched;
	}
	pods->length -= start;
	memmove(pods->body, pods->body + start, start ? pods->length : 0);
	return good;
}

/*
 * Applies one page of a list. After the last page, it removes the pods that were on none of the
 * pages. Returns false if the response is not a list.
 */
static bool take_page(struct pods *pods)
{
	json_t *page = json_loadb(pods->body ?: "", pods->length, 0, NULL), *item;
	const char *next = text_at(page, "metadata", "continue"),
		   *version = text_at(page, "metadata", "resourceVersion");
	bool good = version;
	size_t index;

	json_array_foreach(json_object_get(page, "items"), index, item)
		take_pod(pods, item, false);
	string_set(&pods->next_page, good && next && *next ? next : NULL);
	if (good && !pods->next_page) {
		string_set(&pods->version, version);
		for (index = pods->all.count; index--;)
			if (pods->all.items[index].listing != pods->listing)
				remove_pod(pods, &pods->all.items[index]);
	}
	json_decref(page);
	return good;
}

static void note_failure(struct pods *pods, long status, const char *reason)
{
	char problem[CLIENT_PROBLEM_SIZE];

	if (status == 200)
		reason = "its answer is no list of pods";
	if (status == 401 || status == 403)
		reason = "it refuses the service account, which needs to list and watch pods";
	else if (status && status != 200)
		reason = "it fails";
	snprintf(problem, sizeof(problem), status ? "%s (HTTP %ld)" : "%s", reason, status);
	/*
	 * Each HTTP failure is logged when it differs from the previous failure. libcurl's messages
	 * include how long the attempt took and so always differ; one is logged only if it is the
	 * first failure.
	 */
	if (status ? strcmp(problem, pods->problem) != 0 : !*pods->problem)
		log_warning("Kubernetes: %s; pods keep their names, and sampling goes on", problem);
	memcpy(pods->problem, problem, sizeof(problem));
	pods->in_touch = false;
}

static void finish_request(void *context, long status, const char *problem)
{
	struct pods *pods = context;
	bool expired = status == HTTP_GONE || (pods->watching && !pods->version);
	bool good = status == 200 && (pods->watching || take_page(pods));
	uint64_t pause = good && !pods->watching ? 0 : pods->backoff;

	if (expired) {
		string_set(&pods->version, NULL);
		string_set(&pods->next_page, NULL);
	} else if (good) {
		note_success(pods);
	} else {
		note_failure(pods, status, problem);
	}
	if (pause)
		pods->backoff =
			good && !expired ? FIRST_BACKOFF : MIN(2 * pods->backoff, LAST_BACKOFF);
	/* The random part keeps the nodes of a cluster from all retrying at the same moment. */
	loop_set_timer(&pods->timer,
		       clock_monotonic() + pause +
			       arc4random_uniform(pause / MILLISECOND / 2) * MILLISECOND);
	free(pods->body);
	pods->body = NULL;
	pods->length = 0;
}

static void make_request(void *context)
{
	struct pods *pods = context;
	char *place = client_escape(pods->version ?: pods->next_page ?: ""), *path;
	unsigned int seconds = WATCH_SECONDS + arc4random_uniform(WATCH_SECONDS);

	pods->watching = pods->version;
	pods->listing += !pods->watching && !pods->next_page;
	if (pods->watching)
		path = string_format(
			"/api/v1/pods?fieldSelector=%s&watch=true&allowWatchBookmarks=true&resourceVersion=%s&timeoutSeconds=%u",
			pods->selector, place, seconds);
	else
		path = string_format("/api/v1/pods?fieldSelector=%s&limit=%d%s%s", pods->selector,
				     PAGE_PODS, *place ? "&continue=" : "", place);
	client_get(pods->client, path, LIST_TIMEOUT + (pods->watching ? seconds * SECOND : 0));
	free(path);
	free(place);
}

int pods_open(struct pods *pods, loop_fn *changed, void *context)
{
	char host[HOST_NAME_MAX + 1] = "", *selector;
	int err;

	*pods = (struct pods){ .changed = changed,
			       .context = context,
			       .timer = { .fire = make_request, .context = pods },
			       .backoff = FIRST_BACKOFF };
	err = client_open(&pods->client, &(struct client_events){ .data = take_data,
								  .done = finish_request,
								  .context = pods });
	if (err)
		return err;
	gethostname(host, sizeof(host) - 1);
	selector = string_format("spec.nodeName=%s", getenv("NODE_NAME") ?: host);
	pods->selector = client_escape(selector);
	free(selector);
	loop_set_timer(&pods->timer, clock_monotonic());
	return 0;
}

void pods_close(struct pods *pods)
{
	client_close(pods->client);
	loop_set_timer(&pods->timer, 0);
	for_each(pod, &pods->all)
		pod_free(pod);
	free(pods->all.items);
	free(pods->selector);
	free(pods->version);
	free(pods->next_page);
	free(pods->body);
	*pods = (struct pods){};
}
