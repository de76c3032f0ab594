// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The state machine of a transport to a collector. It resolves the name, connects, does the TLS
 * handshake if there is one, and starts again after a failure. With datagrams, ICMP is the only
 * sign of failure, so an open transport also checks regularly that its source address, its route
 * and the addresses of the collector's name have not changed.
 */
#include "transport/network.h"

#include <math.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "transport/connection.h"

#define CONNECT_TIMEOUT (10 * SECOND)
/*
 * In TLS 1.3, a server rejects our certificate only after our side of the handshake is complete, so
 * we wait this long for its verdict. Most servers end the wait early by sending a session ticket.
 */
#define VERDICT_TIMEOUT (500 * MILLISECOND)

#define REVIEW_PERIOD SECOND
/*
 * An attempt that fails locally, for example without a route, puts no load on the collector. It is
 * therefore repeated sooner than --reconnect, with a delay that doubles between these two values.
 */
#define FIRST_LOCAL_RETRY SECOND
#define LAST_LOCAL_RETRY (4 * SECOND)
/*
 * Hosts limit their ICMP errors to one a second, and neighbour discovery takes three seconds to
 * fail. A collector therefore counts as reachable again only if a datagram that was sent at least
 * ICMP_RATE_LIMIT after the last error causes no new one within ICMP_SILENCE.
 */
#define ICMP_RATE_LIMIT SECOND
#define ICMP_SILENCE (4 * SECOND)

enum state { STATE_WAITING, STATE_RESOLVING, STATE_CONNECTING, STATE_AWAITING_VERDICT, STATE_OPEN };

struct network {
	struct transport transport;
	struct connection connection;
	enum state state;
	struct watch watch, resolver_watch;
	struct timer timer;
	int resolver;
	struct addresses addresses;
	size_t tried; /* how many of the addresses have been tried */
	/* The next renewal tries the next address, and does not resolve the name again. */
	bool keeps_addresses;
	bool had_route; /* In this attempt, at least one of the addresses had a route. */
	/*
	 * The monotonic times at which this attempt began, the current connect times out, and the
	 * name was last resolved. `local_retry` is the current delay after a local failure, or 0.
	 */
	uint64_t began, deadline, resolved, local_retry;
	uint64_t refused; /* when the last ICMP error arrived */
	/* When the first datagram was sent that could have caused another ICMP error, or 0. */
	uint64_t probed;
};

static void enter(struct network *network, enum state state, int fd, uint32_t events,
		  uint64_t until)
{
	network->state = state;
	network->transport.open = state == STATE_OPEN;
	network->transport.connecting = state != STATE_OPEN && state != STATE_WAITING;
	loop_watch(&network->watch, fd, events);
	loop_set_timer(&network->timer, until);
}

static void stop_resolving(struct network *network)
{
	loop_unwatch(&network->resolver_watch);
	if (network->resolver >= 0)
		close(network->resolver);
	network->resolver = -1;
}

static void hang_up(struct network *network)
{
	enter(network, STATE_WAITING, -1, 0, 0);
	connection_close(&network->connection);
	stop_resolving(network);
}

/*
 * Returns the time between attempts to reach the collector. For datagrams it is at most
 * --template-interval, so that the collector is found again by the time the templates are due.
 */
static uint64_t retry_interval(const struct transport *transport)
{
	const struct transport_settings *settings = &transport->settings;

	return url_is_datagram(&transport->url)
		       ? MIN(settings->reconnect, settings->template_interval)
		       : settings->reconnect;
}

static void retry_later(struct network *network, const char *problem)
{
	struct transport *transport = &network->transport;
	uint64_t delay = retry_interval(transport);
	char consequence[160] = "", interval[VALUE_TEXT_SIZE];

	if (transport->open)
		text_append(consequence, sizeof(consequence),
			    "the last reports that count as delivered may not have arrived; ");
	if (!network->had_route)
		delay = MIN(delay, LAST_LOCAL_RETRY);
	if (transport->settings.blocking)
		text_append(consequence, sizeof(consequence),
			    "check the address, the route and the collector");
	else
		text_append(consequence, sizeof(consequence), "trying again every %s",
			    value_duration_text(delay, interval));
	transport_note_problem(transport, problem, consequence);
	hang_up(network);
	transport->is_refused = false;
	transport->given_up = transport->settings.blocking;
	network->local_retry =
		network->had_route ? 0 : MIN(delay, 2 * network->local_retry ?: FIRST_LOCAL_RETRY);
	if (!transport->given_up)
		loop_set_timer(&network->timer, network->began + (network->local_retry ?: delay));
}

static uint32_t events_when_open(const struct network *network)
{
	return network->transport.url.scheme == SCHEME_UDP ? EPOLLERR : EPOLLIN;
}

static uint64_t next_review(const struct transport *transport)
{
	return transport->settings.blocking
		       ? 0
		       : clock_monotonic() + MIN(REVIEW_PERIOD, retry_interval(transport));
}

static void become_open(struct network *network)
{
	struct transport *transport = &network->transport;
	enter(network, STATE_OPEN, network->connection.fd, events_when_open(network),
	      next_review(transport));
	network->local_retry = network->probed = 0;
	transport->session++;
	transport->message_size = connection_message_size(&network->connection);
	if (transport->message_size < transport->settings.message_size && transport->session == 1)
		log_warning(
			"%s: the path takes messages of %zu bytes, so --message-size is lowered to that",
			transport->url.text, transport->message_size);
	if (!transport->is_refused)
		transport_recover(transport, "connected");
}

/*
 * Enters the next state, given the epoll events that connection_begin() or connection_establish()
 * has returned. Returns false if connecting to this address has failed.
 */
static bool advance(struct network *network, uint32_t wanted)
{
	struct connection *connection = &network->connection;
	SSL *ssl = connection->ssl;

	if (*connection->failure)
		return false;
	if (wanted)
		enter(network, STATE_CONNECTING, connection->fd, wanted,
		      MIN(network->deadline, ssl ? tls_deadline(ssl) : NEVER));
	else if (ssl && SSL_version(ssl) == TLS1_3_VERSION)
		enter(network, STATE_AWAITING_VERDICT, connection->fd, EPOLLIN,
		      clock_monotonic() + VERDICT_TIMEOUT);
	else
		become_open(network);
	return true;
}

static void try_next_address(struct network *network)
{
	struct connection *connection = &network->connection;

	while (network->tried < network->addresses.count) {
		uint32_t wanted;

		hang_up(network);
		network->deadline = clock_monotonic() + CONNECT_TIMEOUT;
		wanted = connection_begin(connection, &network->addresses.items[network->tried++]);
		network->had_route |= connection->has_route;
		if (advance(network, wanted))
			return;
	}
	retry_later(network, connection->failure);
}

/*
 * Handles a new lookup for an open transport. The session is renewed only if the name no longer
 * resolves to the address that we are connected to.
 */
static void compare_addresses(struct network *network, const struct addresses *addresses)
{
	char text[ADDRESS_TEXT_SIZE];

	if (!addresses->count)
		return;
	network->addresses = *addresses;
	for (network->tried = 0; network->tried < addresses->count;)
		if (address_equal(&addresses->items[network->tried++], &network->connection.peer))
			return;
	log_info("%s: its address is now %s", network->transport.url.text,
		 address_text(addresses->items, text));
	network->tried = 0;
	network->keeps_addresses = network->transport.wants_renewal = true;
}

static void take_addresses(struct network *network, const struct addresses *addresses)
{
	char problem[PROBLEM_SIZE];

	if (network->state == STATE_OPEN) {
		compare_addresses(network, addresses);
		return;
	}
	network->addresses = *addresses;
	snprintf(problem, sizeof(problem), "cannot resolve the name (%s)",
		 gai_strerror(addresses->error));
	if (addresses->count)
		try_next_address(network);
	else
		retry_later(network, problem);
}

static void on_addresses(void *context)
{
	struct network *network = context;
	struct addresses addresses;

	if (read(network->resolver, &addresses, sizeof(addresses)) != sizeof(addresses))
		addresses = (struct addresses){ .error = EAI_FAIL };
	stop_resolving(network);
	take_addresses(network, &addresses);
	network->transport.changed(network->transport.context);
}

/*
 * Starts to resolve the host. Even a numeric address is parsed again each time, because the
 * interface in an address like fe80::1%eth0 may have a new index.
 */
static void resolve(struct network *network)
{
	struct addresses addresses;

	if (network->resolver >= 0)
		return;
	network->resolved = clock_monotonic();
	if (address_parse(&network->transport.url, &addresses)) {
		take_addresses(network, &addresses);
		return;
	}
	network->resolver = address_resolve_later(&network->transport.url);
	if (network->resolver >= 0)
		loop_watch(&network->resolver_watch, network->resolver, EPOLLIN);
	else if (network->state != STATE_OPEN)
		retry_later(network, strerror(-network->resolver));
}

static void network_start(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	hang_up(network);
	enter(network, STATE_RESOLVING, -1, 0, 0);
	network->began = clock_monotonic();
	network->tried = network->had_route = network->keeps_addresses = 0;
	resolve(network);
}

static void network_renew(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	if (!network->keeps_addresses || network->tried >= network->addresses.count) {
		network_start(transport);
		return;
	}
	network->keeps_addresses = false;
	try_next_address(network);
}

/*
 * Handles an ICMP error, if one has arrived, by moving on to the name's next address. After the
 * last address, the transport stays open and is marked as refused, and it starts again from the
 * first once the retry interval has passed.
 */
static void note_refusal(struct network *network)
{
	struct transport *transport = &network->transport;
	int refusal = network->connection.refusal;
	char problem[PROBLEM_SIZE] = "nothing listens there";

	if (!refusal)
		return;
	network->connection.refusal = 0;
	network->refused = clock_monotonic();
	network->probed = 0;
	network->keeps_addresses = network->tried < network->addresses.count;
	transport->wants_renewal |=
		network->keeps_addresses ||
		(!transport->settings.blocking &&
		 network->refused >= network->began + retry_interval(transport));
	if (network->keeps_addresses)
		return;
	if (refusal != ECONNREFUSED)
		snprintf(problem, sizeof(problem), "ICMP says that it cannot be reached (%s)",
			 strerror(refusal));
	if (!transport->is_refused)
		log_warning("%s: %s; is the collector running?", transport->url.text, problem);
	memcpy(transport->problem, problem, sizeof(problem));
	transport->is_refused = true;
}

static void review_path(struct network *network)
{
	struct transport *transport = &network->transport;

	if (connection_has_moved(&network->connection)) {
		if (url_is_datagram(&transport->url))
			transport->wants_renewal = true;
		else
			retry_later(network, "this host no longer has the connection's address");
		return;
	}
	/*
	 * The ICMP errors have stopped, so the collector may have just started and lack templates.
	 */
	if (transport->is_refused && network->probed &&
	    clock_monotonic() >= network->probed + ICMP_SILENCE) {
		transport->is_refused = false;
		transport->wants_repeat = true;
	}
	if (!transport->is_refused && !transport->last_send_failed)
		transport_recover(transport, "sending again");
	if (transport->url.scheme == SCHEME_UDP)
		transport->message_size = connection_message_size(&network->connection);
}

static void network_review(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	if (network->state == STATE_OPEN)
		review_path(network);
	if (network->state == STATE_WAITING)
		network_start(transport);
	else if (transport->is_refused)
		transport->wants_renewal = true;
	else if (network->state == STATE_OPEN)
		resolve(network);
}

/*
 * Does the periodic checks of an open transport. Only datagram transports resolve the name again,
 * because a connection breaks by itself if its collector goes away.
 */
static void review_regularly(struct network *network)
{
	struct transport *transport = &network->transport;

	loop_set_timer(&network->timer, next_review(transport));
	review_path(network);
	if (transport->open && url_is_datagram(&transport->url) &&
	    clock_monotonic() >= network->resolved + retry_interval(transport))
		resolve(network);
}

static void read_connection(struct network *network)
{
	struct connection *connection = &network->connection;

	connection_read(connection);
	note_refusal(network);
	if (*connection->failure)
		retry_later(network, connection->failure);
	else if (network->state == STATE_AWAITING_VERDICT)
		become_open(network);
	else
		loop_watch(&network->watch, connection->fd, events_when_open(network));
}

/* Runs the state machine. `ready` is true for an event on the socket, and false for the timer. */
static void step(struct network *network, bool ready)
{
	struct connection *connection = &network->connection;

	if (network->state == STATE_WAITING) {
		network_start(&network->transport);
	} else if (network->state == STATE_CONNECTING) {
		if (!ready && clock_monotonic() >= network->deadline)
			connection_fail(connection, strerror(ETIMEDOUT));
		if (*connection->failure || !advance(network, connection_establish(connection)))
			try_next_address(network);
	} else if (network->state == STATE_OPEN && !ready) {
		review_regularly(network);
	} else {
		read_connection(network);
	}
	network->transport.changed(network->transport.context);
}

static void on_ready(void *context)
{
	step(context, true);
}

static void on_timer(void *context)
{
	step(context, false);
}

static int network_send(struct transport *transport, const struct message *messages, size_t count)
{
	struct network *network = (struct network *)transport;
	struct connection *connection = &network->connection;
	int taken = connection_send(connection, messages, count);

	note_refusal(network);
	if (taken > 0 && transport->is_refused && !network->probed &&
	    clock_monotonic() >= network->refused + ICMP_RATE_LIMIT)
		network->probed = clock_monotonic();
	transport->last_send_failed = taken < 0 && taken != -EAGAIN;
	if (*connection->failure)
		retry_later(network, connection->failure);
	else if (taken == -EAGAIN)
		loop_watch(&network->watch, connection->fd, network->watch.events | EPOLLOUT);
	else if (taken < 0 && !transport->is_refused)
		transport_note_problem(transport, strerror(-taken),
				       "reports that cannot be sent are counted as lost");
	return taken;
}

static bool network_is_busy(const struct transport *transport)
{
	return transport->open &&
	       connection_queued_bytes(&((const struct network *)transport)->connection);
}

/*
 * The kernel queues the notification of an abandoned message before it frees the message's memory.
 * We read the memory first and the notifications second, so no message is missed by both.
 */
static uint64_t network_count_unconfirmed(struct transport *transport)
{
	struct connection *connection = &((struct network *)transport)->connection;
	uint32_t bytes;

	if (transport->url.scheme != SCHEME_SCTP || !transport->open)
		return 0;
	bytes = connection_queued_bytes(connection);
	connection_read(connection);
	return (uint64_t)ceil(bytes * connection->densest);
}

static int network_close(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	/* Closing a socket with unread data resets the connection, which discards unsent data. */
	if (transport->open)
		connection_read(&network->connection);
	hang_up(network);
	return 0;
}

struct transport *network_new(void)
{
	static const struct transport_ops ops = {
		.start = network_start,
		.send = network_send,
		.renew = network_renew,
		.review = network_review,
		.is_busy = network_is_busy,
		.count_unconfirmed = network_count_unconfirmed,
		.close = network_close,
	};
	struct network *network = memory_zeroed(sizeof(*network));

	*network = (struct network){
		.transport = { .ops = &ops },
		.resolver_watch = { .ready = on_addresses, .context = network },
		.connection = { .transport = &network->transport, .fd = -1 },
		.watch = { .ready = on_ready, .context = network },
		.timer = { .fire = on_timer, .context = network },
		.resolver = -1,
	};
	return &network->transport;
}
