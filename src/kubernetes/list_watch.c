// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/list_watch.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/random.h"
#include "base/value.h"

/* The server's cache answers with all objects at once. Only a server without one makes pages. */
#define PAGE_OBJECTS 500
#define LIST_SILENCE (30 * SECOND)
#define WATCH_SECONDS 300
#define FIRST_BACKOFF (200 * MILLISECOND)
#define LAST_BACKOFF (10 * SECOND)
#define HTTP_GONE 410

const char *object_text(const json_t *object, const char *part, const char *key)
{
	return json_string_value(json_object_get(json_object_get(object, part), key));
}

static void note_success(struct list_watch *watch)
{
	/* While the watches fail, an answer to a list is no recovery. */
	if (watch->watch_error)
		return;
	if (*watch->problem)
		log_info("Kubernetes: the API answers again for %s", watch->resource);
	*watch->problem = '\0';
	watch->in_touch = true;
}

/* Returns false if the watch has to end. */
static bool take_event(struct list_watch *watch, const json_t *event)
{
	const char *type = json_string_value(json_object_get(event, "type")) ?: "ERROR";
	const json_t *object = json_object_get(event, "object");
	const char *version = object_text(object, "metadata", "resourceVersion");
	long code = lround(json_number_value(json_object_get(object, "code")));

	watch->watch_error = !strcmp(type, "ERROR") && code != HTTP_GONE ? code : 0;
	/* After an error, which is usually 410 Gone, changes may have been missed. */
	if (!strcmp(type, "ERROR")) {
		string_set(&watch->version, NULL);
		return false;
	}
	if (strcmp(type, "BOOKMARK") != 0)
		watch->take(watch->context, object,
			    strcmp(type, "DELETED") != 0 ? OBJECT_CHANGED : OBJECT_DELETED);
	if (version)
		string_set(&watch->version, version);
	watch->backoff = FIRST_BACKOFF;
	note_success(watch);
	return true;
}

static bool take_object(void *context, const json_t *object, bool is_in_array)
{
	struct list_watch *watch = context;
	const char *next = json_string_value(json_object_get(object, "continue"));

	if (!object) {
		if (!watch->has_warned_of_object)
			log_warning("Kubernetes: one of the %s cannot be read, and is left out",
				    watch->resource);
		watch->has_warned_of_object = true;
	} else if (watch->is_watching) {
		return take_event(watch, object);
	} else if (is_in_array) {
		watch->take(watch->context, object, OBJECT_LISTED);
	} else {
		string_set(&watch->page_version,
			   json_string_value(json_object_get(object, "resourceVersion")));
		string_set(&watch->next_page, next && *next ? next : NULL);
	}
	return true;
}

static bool take_data(void *context, const char *bytes, size_t length)
{
	struct list_watch *watch = context;

	/* A watch may have no event for minutes, so its headers have to count as an answer. */
	if (watch->is_watching)
		note_success(watch);
	return json_splitter_add(&watch->splitter, bytes, length);
}

/* Returns false if the response was not a whole page of a list. */
static bool finish_page(struct list_watch *watch)
{
	if (!watch->page_version || watch->splitter.depth)
		return false;
	if (!watch->next_page) {
		string_set(&watch->version, watch->page_version);
		watch->has_listed = true;
		watch->listed(watch->context);
	}
	return true;
}

static void note_failure(struct list_watch *watch, long status, const char *reason)
{
	char problem[CLIENT_PROBLEM_SIZE];

	if (status == 401 || status == 403)
		snprintf(problem, sizeof(problem),
			 "it refuses the account, which needs to list and watch %s (HTTP %ld)",
			 watch->resource, status);
	else if (status)
		snprintf(problem, sizeof(problem), "its answer is no list of %s (HTTP %ld)",
			 watch->resource, status);
	else
		snprintf(problem, sizeof(problem), "%s", reason);
	/*
	 * Each HTTP failure is logged when it differs from the previous failure. libcurl's messages
	 * include how long the attempt took and so always differ; one is logged only if it is the
	 * first failure.
	 */
	if (status ? strcmp(problem, watch->problem) != 0 : !*watch->problem)
		log_warning("Kubernetes: %s; %s", problem, watch->consequence);
	memcpy(watch->problem, problem, sizeof(problem));
	watch->in_touch = false;
	watch->has_failed = true;
}

static void note_watch_error(struct list_watch *watch)
{
	char *reason = string_format("the API ends the watch of %s with the error %ld",
				     watch->resource, watch->watch_error);

	note_failure(watch, 0, reason);
	free(reason);
}

static void finish_request(void *context, long status, const char *problem)
{
	struct list_watch *watch = context;
	bool expired = status == HTTP_GONE || (watch->is_watching && !watch->version);
	bool good = status == 200 && (watch->is_watching || finish_page(watch));
	uint64_t pause = good && !watch->is_watching ? 0 : watch->backoff;

	if (good && watch->is_watching && !expired)
		watch->watch_error = 0;
	if (expired && watch->watch_error && status != HTTP_GONE)
		note_watch_error(watch);
	else if (expired)
		string_set(&watch->version, NULL);
	else if (good)
		note_success(watch);
	else
		note_failure(watch, status, problem);
	if (!good)
		string_set(&watch->next_page, NULL);
	if (pause)
		watch->backoff =
			good && !expired ? FIRST_BACKOFF : MIN(2 * watch->backoff, LAST_BACKOFF);
	/* The random part keeps the nodes of a cluster from all retrying at the same moment. */
	loop_set_timer(&watch->timer, clock_monotonic() + pause +
					      random_below(pause / MILLISECOND / 2) * MILLISECOND);
	json_splitter_reset(&watch->splitter);
}

static void make_request(void *context)
{
	struct list_watch *watch = context;
	char *place = client_escape(watch->version ?: watch->next_page ?: "0"), *path;
	unsigned int seconds = WATCH_SECONDS + random_below(WATCH_SECONDS);

	watch->is_watching = watch->version;
	watch->splitter.level = !watch->is_watching;
	watch->listing += !watch->is_watching && !watch->next_page;
	string_set(&watch->page_version, NULL);
	if (watch->is_watching)
		path = string_format(
			"/api/v1/%s?%swatch=true&allowWatchBookmarks=true&resourceVersion=%s&timeoutSeconds=%u",
			watch->resource, watch->selector, place, seconds);
	else
		path = string_format("/api/v1/%s?%slimit=%d&%s=%s", watch->resource,
				     watch->selector, PAGE_OBJECTS,
				     watch->next_page ? "continue" : "resourceVersion", place);
	client_get(watch->client, path, LIST_SILENCE + (watch->is_watching ? seconds * SECOND : 0));
	free(path);
	free(place);
}

int list_watch_open(struct list_watch *watch, const char *field_selector)
{
	int err = client_open(&watch->client, &(struct client_events){ .data = take_data,
								       .done = finish_request,
								       .context = watch });
	char *escaped;

	if (err)
		return err;
	escaped = client_escape(field_selector ?: "");
	watch->selector =
		field_selector ? string_format("fieldSelector=%s&", escaped) : string_copy("");
	free(escaped);
	watch->splitter = (struct json_splitter){ .take = take_object, .context = watch };
	watch->timer = (struct timer){ .fire = make_request, .context = watch };
	watch->backoff = FIRST_BACKOFF;
	loop_set_timer(&watch->timer, clock_monotonic());
	return 0;
}

void list_watch_close(struct list_watch *watch)
{
	client_close(watch->client);
	loop_set_timer(&watch->timer, 0);
	json_splitter_reset(&watch->splitter);
	free(watch->selector);
	free(watch->version);
	free(watch->next_page);
	free(watch->page_version);
	*watch = (struct list_watch){};
}
