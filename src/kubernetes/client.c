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
#include "kubernetes/credentials.h"

#define CONNECT_SECONDS 10L
/* These find a server that has vanished without closing the connection, within a minute. */
#define KEEPALIVE_IDLE_SECONDS 15L
#define KEEPALIVE_SECONDS 5L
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
	struct credentials credentials;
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

static size_t take_header(char *bytes, size_t size, size_t count, void *context)
{
	if (*bytes == '\r')
		take_body(bytes, 0, 0, context);
	return size * count;
}

/* The kubelet replaces the token from time to time, so it is read for each request. */
static void read_token(const struct client *client)
{
	FILE *file =
		client->credentials.token_path ? fopen(client->credentials.token_path, "re") : NULL;
	char token[MAX_TOKEN] = "";

	if (!file)
		return;
	if (fgets(token, sizeof(token), file))
		lib.curl_easy_setopt(client->easy, CURLOPT_XOAUTH2_BEARER, text_trim(token));
	fclose(file);
}

void client_get(struct client *client, const char *path, uint64_t silence)
{
	char *url = string_format("%s%s", client->credentials.server, path);

	read_token(client);
	lib.curl_easy_setopt(client->easy, CURLOPT_URL, url);
	lib.curl_easy_setopt(client->easy, CURLOPT_LOW_SPEED_TIME, (long)(silence / SECOND));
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

static void set_credentials(CURL *easy, const struct credentials *credentials)
{
	if (credentials->ca_path) {
		lib.curl_easy_setopt(easy, CURLOPT_CAINFO, credentials->ca_path);
		lib.curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
	}
	if (credentials->skips_verification) {
		lib.curl_easy_setopt(easy, CURLOPT_SSL_VERIFYPEER, 0L);
		lib.curl_easy_setopt(easy, CURLOPT_SSL_VERIFYHOST, 0L);
	}
	lib.curl_easy_setopt(easy, CURLOPT_SSLCERT, credentials->certificate_path);
	lib.curl_easy_setopt(easy, CURLOPT_SSLKEY, credentials->key_path);
	lib.curl_easy_setopt(easy, CURLOPT_XOAUTH2_BEARER, credentials->token);
	lib.curl_easy_setopt(easy, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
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
	lib.curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, take_header);
	lib.curl_easy_setopt(easy, CURLOPT_HEADERDATA, client);
	set_credentials(easy, &client->credentials);
	lib.curl_easy_setopt(easy, CURLOPT_PROXY, "");
	lib.curl_easy_setopt(easy, CURLOPT_USERAGENT, "psamp/" VERSION);
	lib.curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, CONNECT_SECONDS);
	lib.curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
	lib.curl_easy_setopt(easy, CURLOPT_TCP_KEEPIDLE, KEEPALIVE_IDLE_SECONDS);
	lib.curl_easy_setopt(easy, CURLOPT_TCP_KEEPINTVL, KEEPALIVE_SECONDS);
	lib.curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT, 1L);
	lib.curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
	/* With HTTP/2, libcurl would reuse a connection that has hung for the next request. */
	lib.curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
}

int client_open(struct client **opened, const struct client_events *events)
{
	struct credentials credentials;
	struct client *client;
	int err = credentials_find(&credentials);

	err = err
		      ?: library_load("libcurl.so.4", "libcurl4",
				      (const char *[]){ FUNCTIONS(LIBRARY_NAME) NULL }, &lib);
	if (err) {
		credentials_free(&credentials);
		return err;
	}
	client = *opened = memory_zeroed(sizeof(*client));
	*client = (struct client){ .events = *events,
				   .credentials = credentials,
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
	credentials_free(&client->credentials);
	free(client);
}
