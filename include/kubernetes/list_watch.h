/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Follows the objects of one kind, by listing them from the API server's cache and then watching
 * for changes. Failed requests are retried with exponential backoff.
 */
#pragma once

#include "base/loop.h"
#include "kubernetes/client.h"
#include "kubernetes/json_splitter.h"

enum object_event { OBJECT_LISTED, OBJECT_CHANGED, OBJECT_DELETED };

/* The caller sets the first five members, and zeroes the rest. */
struct list_watch {
	const char *resource; /* such as "pods" */
	const char *consequence; /* of a failure, for the log */
	void (*take)(void *context, const json_t *object, enum object_event event);
	/* A list is whole. Any object that has not been taken during this `listing` is gone. */
	loop_fn *listed;
	void *context;

	unsigned int listing; /* the number of the present or the last list */
	bool in_touch; /* The API server answers. */
	bool has_listed, has_failed; /* at any time */

	struct client *client;
	struct timer timer;
	struct json_splitter splitter;
	/*
	 * `version` is the resourceVersion from which to watch. If it is NULL, the next request
	 * lists the objects, and continues at the token `next_page` if there is one.
	 */
	char *selector, *version, *next_page, *page_version;
	uint64_t backoff;
	bool is_watching, has_warned_of_object;
	long watch_error; /* the code that ended the last watch, or 0 if that worked or only expired
			   */
	char problem[CLIENT_PROBLEM_SIZE]; /* the latest failure, which is logged only once */
};

/* Opens the client, and schedules the first request. `field_selector` may be NULL. */
int list_watch_open(struct list_watch *watch, const char *field_selector);
void list_watch_close(struct list_watch *watch);

/* Returns the text in the member `key` of the object's member `part`, or NULL. */
const char *object_text(const json_t *object, const char *part, const char *key);
