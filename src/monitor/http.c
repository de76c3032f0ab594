// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "monitor/http.h"

#include <microhttpd.h>
#include <netdb.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/library.h"
#include "base/log.h"
#include "base/value.h"
#include "transport/address.h"

#define MAX_CONNECTIONS 128U
#define IDLE_SECONDS 10U
#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* clang-format off */
#define FUNCTIONS(X) \
	X(MHD_start_daemon) X(MHD_stop_daemon) X(MHD_get_daemon_info) X(MHD_run) \
	X(MHD_get_timeout) X(MHD_create_response_from_buffer) X(MHD_add_response_header) \
	X(MHD_queue_response) X(MHD_destroy_response)
/* clang-format on */

static struct {
	FUNCTIONS(LIBRARY_POINTER)
} lib;

static unsigned int write_page(const struct http *http, const char *method, const char *path,
			       FILE *file)
{
	unsigned int status = MHD_HTTP_OK;

	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
		fputs("only GET and HEAD are served\n", file);
		return MHD_HTTP_METHOD_NOT_ALLOWED;
	}
	if (!strcmp(path, "/metrics")) {
		http->write_metrics(http->context, file);
		return status;
	}
	if (!strcmp(path, "/readyz") && !http->is_ready(http->context))
		status = MHD_HTTP_SERVICE_UNAVAILABLE;
	else if (strcmp(path, "/readyz") != 0 && strcmp(path, "/healthz") != 0)
		status = MHD_HTTP_NOT_FOUND;
	fputs(status == MHD_HTTP_OK	     ? "ok\n"
	      : status == MHD_HTTP_NOT_FOUND ? "there are /metrics, /healthz and /readyz\n"
					     : "nothing is attached\n",
	      file);
	return status;
}

/*
 * This queues the response in libmicrohttpd's first call for a request. The library then closes the
 * connection after the response, so no idle connections remain.
 */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
			      const char *method, const char *version __attribute__((unused)),
			      const char *upload __attribute__((unused)),
			      size_t *upload_size __attribute__((unused)),
			      void **state __attribute__((unused)))
{
	char *body = NULL;
	size_t length = 0;
	FILE *file = memory_checked(open_memstream(&body, &length));
	unsigned int status = write_page(context, method, path, file);
	struct MHD_Response *response;
	enum MHD_Result result;

	fclose(file);
	response = memory_checked(
		lib.MHD_create_response_from_buffer(length, body, MHD_RESPMEM_MUST_FREE));
	lib.MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, METRICS_TYPE);
	result = lib.MHD_queue_response(connection, status, response);
	lib.MHD_destroy_response(response);
	return result;
}

static unsigned int connection_count(const struct http *http)
{
	return lib.MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)
		->num_connections;
}

static void run(void *context)
{
	struct http *http = context;
	unsigned int before = connection_count(http);
	MHD_UNSIGNED_LONG_LONG milliseconds;

	lib.MHD_run(http->daemon);
	/*
	 * At its connection limit the library stops accepting, and it resumes only in a later run.
	 * It is therefore run again whenever a run has closed connections.
	 */
	while (connection_count(http) < before) {
		before = connection_count(http);
		lib.MHD_run(http->daemon);
	}
	loop_set_timer(&http->timer,
		       lib.MHD_get_timeout(http->daemon, &milliseconds) == MHD_YES
			       ? clock_monotonic() +
					 MIN(milliseconds, IDLE_SECONDS * 1000) * MILLISECOND
			       : 0);
}

/*
 * Returns a listening socket, or a negative errno. If the URL has no host, the IPv6 wildcard
 * address is tried first, because that socket serves both families. A port that is in use ends the
 * search, because the next address would serve only one family.
 */
static int listen_on(const struct url *url)
{
	struct addresses addresses;
	int fd = -EADDRNOTAVAIL, on = true, off = false;

	address_resolve(url, &addresses);
	for (size_t i = 0; fd < 0 && fd != -EADDRINUSE && i < addresses.count; i++) {
		const union address *address =
			&addresses.items[*url->target ? i : addresses.count - 1 - i];
		int socket = address_socket(address, SCHEME_TCP);

		setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
		setsockopt(socket, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
		fd = socket < 0 || (!bind(socket, &address->any, address_length(address)) &&
				    !listen(socket, SOMAXCONN))
			     ? socket
			     : last_error();
		if (fd < 0 && socket >= 0)
			close(socket);
	}
	return fd;
}

int http_check(const char *where)
{
	struct url url;
	int fd = url_parse_endpoint(where, &url);

	/*
	 * Any free port will do, because the psamp whose next configuration is being checked may
	 * hold the real one.
	 */
	url.port = 0;
	fd = fd ?: listen_on(&url);
	url_free(&url);
	if (fd < 0)
		return fail(fd, "--metrics: cannot listen on %s (%s); choose another address",
			    where, strerror(-fd));
	close(fd);
	return 0;
}

static int http_open(struct http *http, const char *where)
{
	struct url url;
	int fd = url_parse_endpoint(where, &url)
			 ?: library_load("libmicrohttpd.so.12", "libmicrohttpd12",
					 (const char *[]){ FUNCTIONS(LIBRARY_NAME) NULL }, &lib);

	if (!fd) {
		fd = listen_on(&url);
		http->port = url.port;
		if (fd == -EADDRINUSE && url.port == http->busy_port) {
			url_free(&url);
			return 0;
		}
		if (fd < 0)
			log_error(
				"--metrics: cannot listen on %s (%s); choose another address or port",
				where, strerror(-fd));
	}
	url_free(&url);
	if (fd < 0)
		return fd;
	http->daemon = lib.MHD_start_daemon(
		MHD_USE_EPOLL, 0, NULL, NULL, answer, http, MHD_OPTION_LISTEN_SOCKET, fd,
		MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
		IDLE_SECONDS, MHD_OPTION_END);
	if (!http->daemon)
		return fail(last_error(), "--metrics: cannot start the server: %m");
	http->watch = (struct watch){ .ready = run, .context = http };
	http->timer = (struct timer){ .fire = run, .context = http };
	return loop_watch(&http->watch,
			  lib.MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd,
			  EPOLLIN);
}

int http_listen(struct http *http)
{
	return http->address && !http->daemon ? http_open(http, http->address) : 0;
}

int http_configure(struct http *http, const char *address)
{
	if (strcmp(address ?: "", http->address ?: "") == 0)
		return http_listen(http);
	loop_unwatch(&http->watch);
	loop_set_timer(&http->timer, 0);
	if (http->daemon)
		lib.MHD_stop_daemon(http->daemon);
	http->daemon = NULL;
	http->port = 0;
	string_set(&http->address, address);
	return http_listen(http);
}
