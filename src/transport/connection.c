// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/connection.h"

#include <linux/sock_diag.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "transport/sctp.h"
#include "transport/udp.h"

#define ETHERNET_MTU 1500
#define SCTP_MESSAGE_BYTES 1400
#define UDP_BUFFER_BYTES (4 << 20)
/*
 * The limit on unsent data in a TCP socket. Further reports wait in psamp's own queue, where they
 * can still be counted if they are lost.
 */
#define TCP_UNSENT_BYTES (128 << 10)
#define TCP_SILENCE_MS 120000

static enum scheme scheme_of(const struct connection *connection)
{
	return connection->transport->url.scheme;
}

void connection_fail(struct connection *connection, const char *problem)
{
	if (!*connection->failure)
		text_append(connection->failure, sizeof(connection->failure), "%s", problem);
}

static void configure(const struct connection *connection)
{
	int fd = connection->fd;

	if (url_is_datagram(&connection->transport->url)) {
		if (!socket_set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, UDP_BUFFER_BYTES))
			socket_set_option(fd, SOL_SOCKET, SO_SNDBUF, UDP_BUFFER_BYTES);
		socket_set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
		socket_set_option(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_DO);
		/* Without these, a UDP socket reports a closed port but not an unreachable host. */
		socket_set_option(fd, IPPROTO_IP, IP_RECVERR, scheme_of(connection) == SCHEME_UDP);
		socket_set_option(fd, IPPROTO_IPV6, IPV6_RECVERR,
				  scheme_of(connection) == SCHEME_UDP);
	} else if (scheme_of(connection) == SCHEME_SCTP) {
		sctp_configure(fd);
	} else {
		socket_set_option(fd, IPPROTO_TCP, TCP_NODELAY, true);
		socket_set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, TCP_UNSENT_BYTES);
		if (!connection->transport->settings.blocking)
			socket_set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, TCP_SILENCE_MS);
	}
}

/* Reads the socket's local address, and sets the port in it to 0. */
static int address_of(int fd, union address *local)
{
	*local = (union address){};
	if (getsockname(fd, &local->any, &(socklen_t){ sizeof(*local) }))
		return last_error();
	local->four.sin_port = 0; /* sin6_port is at the same offset. */
	return 0;
}

/* Opens a socket of the peer's IP version, which is bound to --source-interface if there is one. */
static int open_socket(const struct connection *connection, enum scheme scheme)
{
	const char *device = connection->transport->settings.source_interface;
	int fd = address_socket(&connection->peer, scheme), err;

	if (fd < 0 || !*device ||
	    !setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, device, strlen(device)))
		return fd;
	err = last_error();
	close(fd);
	return err;
}

static int bind_to_source_address(const struct connection *connection, int fd)
{
	char *text = connection->transport->settings.source_address;
	struct addresses parsed;

	if (!*text)
		return 0;
	if (!address_parse(&(struct url){ .target = text }, &parsed) ||
	    parsed.items->any.sa_family != connection->peer.any.sa_family)
		return -EADDRNOTAVAIL;
	return bind(fd, &parsed.items->any, address_length(parsed.items)) ? last_error() : 0;
}

/* Asks the kernel from which address it would send to the peer. This sends nothing. */
static int choose_source(const struct connection *connection, union address *local)
{
	const union address *peer = &connection->peer;
	int probe = open_socket(connection, SCHEME_UDP), err;

	if (probe < 0)
		return probe;
	err = bind_to_source_address(connection, probe);
	if (!err)
		err = connect(probe, &peer->any, address_length(peer)) ? last_error()
								       : address_of(probe, local);
	close(probe);
	return err;
}

/*
 * Binds the socket to the source address for its peer. Its address and port are then known before
 * it connects, so the BPF programs can recognise even its first packet as psamp's own.
 */
static int bind_for_peer(const struct connection *connection)
{
	union address local = {};
	int err = choose_source(connection, &local);

	return err ?: bind(connection->fd, &local.any, address_length(&local)) ? last_error() : 0;
}

/* Returns true if the address no longer belongs to this host. */
static bool is_gone(const struct connection *connection, const union address *local)
{
	int probe = open_socket(connection, SCHEME_UDP);
	bool gone = probe >= 0 && bind(probe, &local->any, address_length(local)) &&
		    (errno == EADDRNOTAVAIL || errno == ENODEV);

	if (probe >= 0)
		close(probe);
	return gone;
}

/* Returns true if --source-interface has been deleted, and perhaps made again. */
static bool has_lost_interface(const struct connection *connection)
{
	const char *device = connection->transport->settings.source_interface;
	unsigned int bound = 0;

	return *device &&
	       !getsockopt(connection->fd, SOL_SOCKET, SO_BINDTOIFINDEX, &bound,
			   &(socklen_t){ sizeof(bound) }) &&
	       bound != if_nametoindex(device);
}

static const char *explain(const struct transport_settings *settings, int err)
{
	if (err == -ENODEV && *settings->source_interface)
		return "there is no interface with the name of --source-interface";
	if (err == -EADDRNOTAVAIL && *settings->source_address)
		return "--source-address is not an address of this host, or not of the collector's IP version";
	return strerror(-err);
}

bool connection_has_moved(struct connection *connection)
{
	bool differed = connection->source_differed;
	union address local, chosen = {};
	int err;

	if (address_of(connection->fd, &local))
		return false;
	if (is_gone(connection, &local) || has_lost_interface(connection))
		return true;
	if (!url_is_datagram(&connection->transport->url))
		return false;
	err = choose_source(connection, &chosen);
	/*
	 * A multipath route may give another source by chance, so two checks in a row must differ.
	 */
	connection->source_differed = !err && !address_equal(&local, &chosen);
	return err == -ENETUNREACH || err == -EHOSTUNREACH ||
	       (differed && connection->source_differed);
}

uint32_t connection_begin(struct connection *connection, const union address *peer)
{
	struct transport *transport = connection->transport;
	int err;

	*connection = (struct connection){ .transport = transport, .peer = *peer };
	connection->fd = open_socket(connection, transport->url.scheme);
	err = connection->fd < 0 ? connection->fd : bind_for_peer(connection);
	if (!err) {
		connection->has_route = true;
		configure(connection);
		transport->socket = own_socket_of(connection->fd, &peer->any);
		transport->socket_changed(transport->context);
		err = connect(connection->fd, &peer->any, address_length(peer)) ? last_error() : 0;
	}
	if (err == -EINPROGRESS)
		return EPOLLOUT;
	if (err)
		connection_fail(connection, explain(&transport->settings, err));
	return err ? 0 : connection_establish(connection);
}

static size_t datagram_room(const struct connection *connection, int packet_limit)
{
	return udp_room(connection->fd, connection->peer.any.sa_family == AF_INET6, packet_limit);
}

/*
 * Sets up TLS or DTLS on the socket, and returns false on failure. The certificate and key files
 * are read for each connection, so a renewed certificate needs no restart.
 */
static bool begin_tls(struct connection *connection)
{
	struct transport *transport = connection->transport;
	bool datagram = url_is_datagram(&transport->url);
	SSL_CTX *context =
		tls_context(&transport->tls, datagram ? TLS_DATAGRAM : 0, connection->failure);
	struct addresses ignored;
	BIO *bio;

	if (!context)
		return false;
	connection->ssl = memory_checked(SSL_new(context));
	SSL_CTX_free(context);
	bio = memory_checked(
		(datagram ? BIO_new_dgram : BIO_new_socket)(connection->fd, BIO_NOCLOSE));
	SSL_set_bio(connection->ssl, bio, bio);
	if (datagram) {
		BIO_ctrl_set_connected(bio, &connection->peer);
		SSL_set_mtu(connection->ssl,
			    MIN(SAFE_DATAGRAM_BYTES, datagram_room(connection, ETHERNET_MTU)));
	}
	if (!address_parse(&transport->url, &ignored)) {
		char *name = string_copy(transport->url.target);

		/* RFC 6066 does not allow a trailing dot in the server name (SNI). */
		name[strlen(name) - text_ends_with(name, ".")] = '\0';
		SSL_set_tlsext_host_name(connection->ssl, name);
		free(name);
	}
	return true;
}

uint32_t connection_establish(struct connection *connection)
{
	int error = 0, result;

	getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
	if (error)
		connection_fail(connection, strerror(error));
	if (error || !url_is_secure(&connection->transport->url) ||
	    (!connection->ssl && !begin_tls(connection)))
		return 0;
	if (SSL_is_dtls(connection->ssl))
		DTLSv1_handle_timeout(connection->ssl);
	result = SSL_connect(connection->ssl);
	return result > 0 ? 0 : tls_wants(connection->ssl, result, connection->failure);
}

size_t connection_message_size(const struct connection *connection)
{
	size_t wanted = connection->transport->settings.message_size, room;

	if (!url_is_datagram(&connection->transport->url))
		return wanted
			       ?: scheme_of(connection) == SCHEME_SCTP ? SCTP_MESSAGE_BYTES
								       : MAX_MESSAGE_BYTES;
	room = datagram_room(connection, wanted ? UINT16_MAX : ETHERNET_MTU);
	if (connection->ssl) {
		SSL_set_mtu(connection->ssl, MIN(room, SSL3_RT_MAX_PLAIN_LENGTH));
		room = DTLS_get_data_mtu(connection->ssl);
	}
	return wanted ? MIN(wanted, room) : room;
}

static void take_udp_errors(struct connection *connection, const struct udp_errors *errors)
{
	connection->refusal = errors->refusal ?: connection->refusal;
	if (errors->mtu_changed)
		connection->transport->message_size = connection_message_size(connection);
}

/* Fails the connection if `length`, which recv() has just returned, shows an error or EOF. */
static void check_received(struct connection *connection, ssize_t length)
{
	if (!length || (length < 0 && errno != EAGAIN))
		connection_fail(connection,
				length ? strerror(errno) : "the other end closed the connection");
}

void connection_read(struct connection *connection)
{
	struct udp_errors errors = {};
	char ignored[4096];
	ssize_t length;

	if (scheme_of(connection) == SCHEME_SCTP) {
		check_received(connection,
			       sctp_read(connection->fd, &connection->transport->abandoned));
	} else if (scheme_of(connection) == SCHEME_UDP) {
		udp_read_errors(connection->fd, &errors);
		take_udp_errors(connection, &errors);
	} else if (connection->ssl) {
		length = SSL_read(connection->ssl, ignored, sizeof(ignored));
		if (length <= 0 && !tls_wants(connection->ssl, (int)length, connection->failure) &&
		    errno == EMSGSIZE) {
			*connection->failure = '\0';
			connection->transport->message_size = connection_message_size(connection);
		}
	} else {
		check_received(connection, recv(connection->fd, ignored, sizeof(ignored), 0));
	}
}

/* Returns the number of bytes written, or a negative errno. */
static ssize_t write_some(struct connection *connection, const uint8_t *bytes, size_t length)
{
	ssize_t written;

	if (!connection->ssl) {
		written = send(connection->fd, bytes, length, MSG_NOSIGNAL);
		if (written < 0 && errno != EAGAIN)
			connection_fail(connection, strerror(errno));
		return written < 0 ? last_error() : written;
	}
	written = SSL_write(connection->ssl, bytes, (int)length);
	if (written > 0 || tls_wants(connection->ssl, (int)written, connection->failure))
		return written > 0 ? written : -EAGAIN;
	if (errno != EMSGSIZE)
		return -EPIPE;
	*connection->failure = '\0';
	return -EMSGSIZE;
}

static int stream_send(struct connection *connection, const struct message *messages, size_t count)
{
	const uint8_t *end = messages[count - 1].data + messages[count - 1].length;
	int taken = 0;

	while (connection->written < messages->length) {
		const uint8_t *from = messages->data + connection->written;
		ssize_t written = write_some(connection, from, end - from);

		if (written < 0)
			return (int)written;
		connection->written += written;
	}
	while ((size_t)taken < count && connection->written >= messages[taken].length)
		connection->written -= messages[taken++].length;
	return taken;
}

static int send_on_sctp(struct connection *connection, const struct message *message)
{
	const struct transport_settings *settings = &connection->transport->settings;
	int result = sctp_send_message(connection->fd, message,
				       settings->blocking ? 0 : settings->lifetime);

	if ((double)message->reports > connection->densest * (double)message->length)
		connection->densest = (double)message->reports / (double)message->length;
	if (result < 0 && result != -EAGAIN)
		connection_fail(connection, strerror(-result));
	return result;
}

int connection_send(struct connection *connection, const struct message *messages, size_t count)
{
	struct udp_errors errors = {};
	ssize_t result;

	switch (scheme_of(connection)) {
	case SCHEME_UDP:
		result = udp_send(connection->fd, messages, count, &connection->load, &errors);
		take_udp_errors(connection, &errors);
		return (int)result;
	case SCHEME_SCTP:
		return send_on_sctp(connection, messages);
	case SCHEME_DTLS:
		result = write_some(connection, messages->data, messages->length);
		if (result == -EMSGSIZE)
			connection->transport->message_size = connection_message_size(connection);
		return result < 0 ? (int)result : 1;
	default:
		return stream_send(connection, messages, count);
	}
}

uint32_t connection_queued_bytes(const struct connection *connection)
{
	uint32_t memory[SK_MEMINFO_VARS] = {};

	getsockopt(connection->fd, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){ sizeof(memory) });
	return memory[SK_MEMINFO_WMEM_QUEUED];
}

void connection_close(struct connection *connection)
{
	if (connection->ssl && !*connection->failure && SSL_is_init_finished(connection->ssl))
		SSL_shutdown(connection->ssl);
	if (connection->ssl) {
		SSL_free(connection->ssl);
		ERR_clear_error();
	}
	if (connection->fd >= 0)
		close(connection->fd);
	connection->ssl = NULL;
	connection->fd = -1;
}
