// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kubernetes/client.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/library.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"
#include "base/value.h"

#define CREDENTIALS "/var/run/secrets/kubernetes.io/serviceaccount"
#define CONNECT_SECONDS 10L
#define MAX_TOKEN 16384

/* curl.h defines these as macros, which would break the calls through `lib`. */
#undef curl_easy_setopt
#undef curl_easy_getinfo
#undef curl_multi_setopt

/* clang-format off */
#define FUNCTIONS(X) \
	X(curl_easy_init) X(curl_easy_setopt) X(curl_easy_getinfo) X(curl_easy_escape) \
	X(curl_easy_cleanup) X(curl_easy_strerror) X(curl_free) X(curl_multi_init) \
	X(curl_multi_setopt) X(curl_multi_add_handle) X(curl_multi_remove_handle) \
	X(curl_multi_assign) X(curl_multi_socket_action) X(curl_multi_info_read) \
	X(curl_multi_cleanup)
/* clang-format on */

static struct {
	FUNCTIONS(LIBRARY_POINTER)
} lib;

struct client {
	struct client_events events;
	char *server;
	CURLM *multi;
	CURL *easy;
	struct timer timer;
	char problem[CURL_ERROR_SIZE];
};

struct socket {
	struct watch watch;
	struct client *client;
};

static long status_of(const struct client *client)
{
	long status = 0;

	lib.curl_easy_getinfo(client->easy, CURLINFO_RESPONSE_CODE, &status);
	return status;
}

/* Lets libcurl handle a ready socket or a timeout, and calls done() if the request has ended. */
static void run_curl(struct client *client, curl_socket_t fd)
{
	const CURLMsg *message;
	CURLcode result;
	int count;

	lib.curl_multi_socket_action(client->multi, fd, 0, &count);
	message = lib.curl_multi_info_read(client->multi, &count);
	if (!message)
		return;
	result = message->data.result;
	lib.curl_multi_remove_handle(client->multi, client->easy);
	client->events.done(client->events.context, result ? 0 : status_of(client),
			    *client->problem ? client->problem : lib.curl_easy_strerror(result));
}

static void on_socket(void *context)
{
	const struct socket *socket = context;

	run_curl(socket->client, socket->watch.fd);
}

static void on_timer(void *context)
{
	run_curl(context, CURL_SOCKET_TIMEOUT);
}

static int follow_socket(CURL *easy __attribute__((unused)), curl_socket_t fd, int what,
			 void *context, void *known)
{
	struct socket *socket = known ?: memory_zeroed(sizeof(*socket));
	struct client *client = context;

	if (what == CURL_POLL_REMOVE) {
		loop_unwatch(&socket->watch);
		free(socket);
		return 0;
	}
	if (!known) {
		*socket = (struct socket){ .watch = { .ready = on_socket, .context = socket },
					   .client = client };
		lib.curl_multi_assign(client->multi, fd, socket);
	}
	loop_watch(&socket->watch, fd,
		   (what & CURL_POLL_IN ? EPOLLIN : 0) | (what & CURL_POLL_OUT ? EPOLLOUT : 0));
	return 0;
}

static int follow_timer(CURLM *multi __attribute__((unused)), long milliseconds, void *context)
{
	loop_set_timer(&((struct client *)context)->timer,
		       milliseconds < 0 ? 0 : clock_monotonic() + milliseconds * MILLISECOND);
	return 0;
}

static size_t take_body(char *bytes, size_t size, size_t count, void *context)
{
	struct client *client = context;

	return status_of(client) != 200 ||
			       client->events.data(client->events.context, bytes, size * count)
		       ? size * count
		       : 0;
}

/* The kubelet replaces the token from time to time, so it is read for each request. */
static void read_token(const struct client *client)
{
	FILE *file = fopen(CREDENTIALS "/token", "re");
	char token[MAX_TOKEN] = "";

	if (!file)
		return;
	if (fgets(token, sizeof(token), file))
		lib.curl_easy_setopt(client->easy, CURLOPT_XOAUTH2_BEARER, text_trim(token));
	fclose(file);
}

void client_get(struct client *client, const char *path, uint64_t timeout)
{
	char *url = string_format("%s%s", client->server, path);

	read_token(client);
	lib.curl_easy_setopt(client->easy, CURLOPT_URL, url);
	lib.curl_easy_setopt(client->easy, CURLOPT_TIMEOUT_MS, (long)(timeout / MILLISECOND));
	*client->problem = '\0';
	lib.curl_multi_add_handle(client->multi, client->easy);
	free(url);
}

char *client_escape(const char *text)
{
	char *escaped = memory_checked(lib.curl_easy_escape(NULL, text, 0)),
	     *copy = string_copy(escaped);

	lib.curl_free(escaped);
	return copy;
}

static void configure(struct client *client)
{
	CURL *easy = client->easy;

	lib.curl_multi_setopt(client->multi, CURLMOPT_SOCKETFUNCTION, follow_socket);
	lib.curl_multi_setopt(client->multi, CURLMOPT_SOCKETDATA, client);
	lib.curl_multi_setopt(client->multi, CURLMOPT_TIMERFUNCTION, follow_timer);
	lib.curl_multi_setopt(client->multi, CURLMOPT_TIMERDATA, client);
	lib.curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, take_body);
	lib.curl_easy_setopt(easy, CURLOPT_WRITEDATA, client);
	lib.curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, client->problem);
	lib.curl_easy_setopt(easy, CURLOPT_CAINFO, CREDENTIALS "/ca.crt");
	lib.curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
	lib.curl_easy_setopt(easy, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
	lib.curl_easy_setopt(easy, CURLOPT_PROXY, "");
	lib.curl_easy_setopt(easy, CURLOPT_USERAGENT, "psamp/" VERSION);
	lib.curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS);
	lib.curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
	lib.curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
	/* With HTTP/2, libcurl would reuse a connection that has hung for the next request. */
	lib.curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
}

int client_open(struct client **opened, const struct client_events *events)
{
	const char *host = getenv("KUBERNETES_SERVICE_HOST"),
		   *port = getenv("KUBERNETES_SERVICE_PORT") ?: "443";
	struct client *client;
	int err;

	if (!host || !*host)
		return invalid(
			"--kubernetes: KUBERNETES_SERVICE_HOST is not set; run psamp in a pod");
	if (access(CREDENTIALS "/token", R_OK) || access(CREDENTIALS "/ca.crt", R_OK))
		return fail(last_error(),
			    "--kubernetes: cannot read the token and ca.crt in " CREDENTIALS
			    " (%m); give the pod a service account");
	err = library_load("libcurl.so.4", "libcurl4",
			   (const char *[]){ FUNCTIONS(LIBRARY_NAME) NULL }, &lib);
	if (err)
		return err;
	client = *opened = memory_zeroed(sizeof(*client));
	*client = (struct client){ .events = *events,
				   .server = string_format(strchr(host, ':') ? "https://[%s]:%s"
									     : "https://%s:%s",
							   host, port),
				   .multi = memory_checked(lib.curl_multi_init()),
				   .easy = memory_checked(lib.curl_easy_init()),
				   .timer = { .fire = on_timer, .context = client } };
	configure(client);
	return 0;
}

void client_close(struct client *client)
{
	if (!client)
		return;
	lib.curl_multi_remove_handle(client->multi, client->easy);
	lib.curl_easy_cleanup(client->easy);
	lib.curl_multi_cleanup(client->multi);
	loop_set_timer(&client->timer, 0);
	free(client->server);
	free(client);
}
