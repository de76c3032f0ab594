// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The life of a collector's transport: resolve, connect, shake hands, and after a failure, again.
 */
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/value.h"
#include "transport/connection.h"

#define CONNECT_TIMEOUT (10 * SECOND)
/* In TLS 1.3 a server turns our certificate down after the handshake. Most say yes with a ticket.
 */
#define VERDICT_TIMEOUT (500 * MILLISECOND)

enum state { STATE_WAITING, STATE_RESOLVING, STATE_CONNECTING, STATE_AWAITING_VERDICT, STATE_OPEN };

struct network {
	struct transport transport;
	struct connection connection;
	enum state state;
	struct watch watch;
	struct timer timer;
	int resolver;
	struct addresses addresses;
	size_t tried;
	uint64_t began, deadline;
	bool warned;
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

static void hang_up(struct network *network)
{
	enter(network, STATE_WAITING, -1, 0, 0);
	connection_close(&network->connection);
	if (network->resolver >= 0)
		close(network->resolver);
	network->resolver = -1;
}

/* A datagram's collector has to be found again by the time that its templates would be resent. */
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
	char consequence[160], interval[VALUE_TEXT_SIZE];

	snprintf(consequence, sizeof(consequence), "%s%s%s",
		 transport->open ? "the last reports that count as delivered may not have arrived; "
				 : "",
		 transport->settings.patient ? "check the address, the route and the collector"
					     : "trying again every ",
		 transport->settings.patient
			 ? ""
			 : value_duration_text(retry_interval(transport), interval));
	transport_complain(transport, problem, consequence);
	hang_up(network);
	transport->given_up = transport->settings.patient;
	if (!transport->given_up)
		loop_set_timer(&network->timer, network->began + retry_interval(transport));
}

static void become_open(struct network *network)
{
	struct transport *transport = &network->transport;
	bool silent = transport->url.scheme == SCHEME_UDP;

	enter(network, STATE_OPEN, network->connection.fd, silent ? 0 : EPOLLIN, 0);
	transport->session++;
	transport->message_size = connection_message_size(&network->connection);
	if (transport->message_size < transport->settings.message_size && transport->session == 1)
		log_warning(
			"%s: the path takes messages of %zu bytes, so --message-size is lowered to that",
			transport->url.text, transport->message_size);
	if (*transport->problem && !network->warned)
		log_info("%s: connected", transport->url.text);
	*transport->problem = '\0';
}

/* Takes what a step of connecting returned. False if this address has failed. */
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
		hang_up(network);
		network->deadline = clock_monotonic() + CONNECT_TIMEOUT;
		if (advance(network, connection_begin(connection,
						      &network->addresses.items[network->tried++])))
			return;
	}
	retry_later(network, connection->failure);
}

static void network_start(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	hang_up(network);
	network->began = clock_monotonic();
	network->tried = 0;
	if (address_parse(&transport->url, &network->addresses)) {
		try_next_address(network);
		return;
	}
	network->resolver = address_resolve_later(&transport->url);
	if (network->resolver < 0)
		retry_later(network, strerror(-network->resolver));
	else
		enter(network, STATE_RESOLVING, network->resolver, EPOLLIN, 0);
}

static void take_addresses(struct network *network)
{
	struct addresses *addresses = &network->addresses;
	char problem[PROBLEM_SIZE];

	if (read(network->resolver, addresses, sizeof(*addresses)) != sizeof(*addresses))
		*addresses = (struct addresses){ EAI_FAIL };
	snprintf(problem, sizeof(problem), "cannot resolve the name (%s)",
		 gai_strerror(addresses->error));
	if (addresses->count)
		try_next_address(network);
	else
		retry_later(network, problem);
}

/* For the descriptor and the timer alike. */
static void step(struct network *network, bool ready)
{
	struct connection *connection = &network->connection;

	switch (network->state) {
	case STATE_WAITING:
		network_start(&network->transport);
		break;
	case STATE_RESOLVING:
		take_addresses(network);
		break;
	case STATE_CONNECTING:
		if (!ready && clock_monotonic() >= network->deadline)
			connection_fail(connection, strerror(ETIMEDOUT));
		if (*connection->failure || !advance(network, connection_establish(connection)))
			try_next_address(network);
		break;
	default:
		connection_read(connection);
		if (*connection->failure)
			retry_later(network, connection->failure);
		else if (network->state == STATE_AWAITING_VERDICT)
			become_open(network);
		else
			loop_watch(&network->watch, connection->fd,
				   network->transport.url.scheme == SCHEME_UDP ? 0 : EPOLLIN);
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

/* The name may have another address by now, or this host another of its own. */
static void note_refusal(struct network *network)
{
	struct transport *transport = &network->transport;

	if (!network->warned)
		log_warning("%s: nothing listens there; is the collector running?",
			    transport->url.text);
	network->warned = true;
	network->connection.refused = false;
	transport->wants_renewal |=
		!transport->settings.patient &&
		clock_monotonic() >= network->began + transport->settings.reconnect;
}

static int network_send(struct transport *transport, const struct message *messages, size_t count)
{
	struct network *network = (struct network *)transport;
	struct connection *connection = &network->connection;
	int taken = connection_send(connection, messages, count);

	if (connection->refused)
		note_refusal(network);
	if (*connection->failure)
		retry_later(network, connection->failure);
	else if (taken == -EAGAIN)
		loop_watch(&network->watch, connection->fd, network->watch.events | EPOLLOUT);
	else if (taken < 0)
		transport_complain(transport, strerror(-taken),
				   "reports that cannot be sent are counted as lost");
	return taken;
}

static bool network_is_busy(const struct transport *transport)
{
	return transport->open &&
	       connection_is_busy(&((const struct network *)transport)->connection);
}

static int network_close(struct transport *transport)
{
	struct network *network = (struct network *)transport;

	/* Closing a socket with unread data resets it, and what it has not sent is lost. */
	if (transport->open)
		connection_read(&network->connection);
	hang_up(network);
	return 0;
}

struct transport *network_new(const struct url *url)
{
	static const struct transport_ops ops = { network_start, network_send, network_start,
						  network_is_busy, network_close };
	struct network *network = memory_zeroed(sizeof(*network));

	*network = (struct network){
		.transport = { &ops,
			       .message_size = url_is_datagram(url) || url->scheme == SCHEME_SCTP
						       ? SAFE_DATAGRAM_BYTES
						       : IPFIX_MAX_MESSAGE },
		.connection = { &network->transport, .fd = -1 },
		.watch = { on_ready, network },
		.timer = { on_timer, network },
		.resolver = -1,
	};
	return &network->transport;
}
