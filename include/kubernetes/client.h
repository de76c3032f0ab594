/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Makes GET requests to the Kubernetes API server, one at a time, with libcurl on the event loop.
 * libcurl is loaded at run time, when a client is opened.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CLIENT_PROBLEM_SIZE 256

struct client;

struct client_events {
	/*
	 * This is called with each part of a response body, but only if the status is 200.
	 * The first part is empty, and comes with the headers. Returning false aborts the request.
	 */
	bool (*data)(void *context, const char *bytes, size_t length);
	/*
	 * This is called when the request has ended. `status` is the HTTP status, or 0 if there was
	 * no complete response, in which case `problem` says why.
	 */
	void (*done)(void *context, long status, const char *problem);
	void *context;
};

/* Creates a client for the server that credentials_find() names. */
int client_open(struct client **client, const struct client_events *events);
/*
 * Starts a request, which fails after `silence` nanoseconds without data. The last must have ended.
 */
void client_get(struct client *client, const char *path, uint64_t silence);
/*
 * Returns the text percent-encoded for a URL's query, in a string that the caller frees. A client
 * must have been opened before.
 */
char *client_escape(const char *text);
/* Aborts any request without calling done(), and frees the client. It accepts NULL. */
void client_close(struct client *client);
