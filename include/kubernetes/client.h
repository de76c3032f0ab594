/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* GET requests to the API server, one at a time, through libcurl on the event loop. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CLIENT_PROBLEM_SIZE 256

struct client;

struct client_events {
	/* Part of a body with the status 200. Returning false ends the request. */
	bool (*data)(void *context, const char *bytes, size_t length);
	/* The status is 0 if there was no whole answer. */
	void (*done)(void *context, long status, const char *problem);
	void *context;
};

/* Finds the server and the credentials as every pod is given them. Logs why it fails. */
int client_open(struct client **client, const struct client_events *events);
void client_get(struct client *client, const char *path, uint64_t timeout);
/* For a query's value. The caller frees it. */
char *client_escape(const char *text);
void client_close(struct client *client);
