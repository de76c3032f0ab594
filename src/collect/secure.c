// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "collect/secure.h"

#include <openssl/err.h>
#include <openssl/hmac.h>

#include "base/clock.h"
#include "base/random.h"
#include "ipfix/reader.h"

#define HANDSHAKE_TIMEOUT (10 * SECOND)
#define HANDSHAKE_MTU 1200

/*
 * The cookie is an HMAC of the client's address under a random secret, so only a client that can
 * receive at that address learns it.
 */
static int make_cookie(SSL *ssl, unsigned char *cookie, unsigned int *length)
{
	static uint64_t secret[4];
	union address peer = {};

	if (!secret[0])
		random_fill(secret, sizeof(secret));
	BIO_ctrl(SSL_get_wbio(ssl), BIO_CTRL_DGRAM_GET_PEER, sizeof(peer), &peer);
	return HMAC(EVP_sha256(), secret, sizeof(secret), (const unsigned char *)&peer,
		    sizeof(peer), cookie, length) != NULL;
}

static int check_cookie(SSL *ssl, const unsigned char *cookie, unsigned int length)
{
	unsigned char expected[EVP_MAX_MD_SIZE];
	unsigned int expected_length;

	return make_cookie(ssl, expected, &expected_length) && length == expected_length &&
	       !CRYPTO_memcmp(cookie, expected, length);
}

void secure_prepare(struct listener *listener)
{
	SSL_CTX_set_cookie_generate_cb(listener->tls, make_cookie);
	SSL_CTX_set_cookie_verify_cb(listener->tls, check_cookie);
	SSL_CTX_set_mode(listener->tls, SSL_MODE_RELEASE_BUFFERS);
}

bool secure_read(struct socket_session *remote)
{
	static uint8_t bytes[SSL3_RT_MAX_PLAIN_LENGTH];
	struct session *session = &remote->session;
	bool datagram = remote->fd < 0;
	char problem[PROBLEM_SIZE];
	uint32_t wanted;
	int length;

	/*
	 * On a stream, each call reads only one TLS record. If there are more, the socket stays
	 * readable and the event loop calls again.
	 */
	while ((length = SSL_read(remote->ssl, bytes, sizeof(bytes))) > 0) {
		if (!datagram) {
			framer_push(&session->framer, &session->reader, bytes, length, 0);
			loop_watch(&remote->watch, remote->fd, EPOLLIN);
			return true;
		}
		session_note_activity(session, clock_monotonic());
		reader_message(&session->reader, bytes, length, 0);
	}
	if (SSL_get_error(remote->ssl, length) == SSL_ERROR_ZERO_RETURN)
		return false;
	wanted = tls_wants(remote->ssl, length, problem);
	if (!wanted) {
		reader_warn(&session->reader, "%s", problem);
		SSL_set_quiet_shutdown(remote->ssl, true);
	} else if (!datagram) {
		loop_watch(&remote->watch, remote->fd, wanted);
	}
	return wanted;
}

static SSL *cookie_ssl_of(struct listener *listener)
{
	if (!listener->cookie_ssl) {
		listener->cookie_ssl = memory_checked(SSL_new(listener->tls));
		SSL_set_bio(listener->cookie_ssl, memory_checked(BIO_new(BIO_s_mem())),
			    memory_checked(BIO_new_dgram(listener->fd, BIO_NOCLOSE)));
		SSL_set_mtu(listener->cookie_ssl, HANDSHAKE_MTU);
	}
	return listener->cookie_ssl;
}

/*
 * Handles a datagram from a client without a session. If it has a valid cookie, this returns a new
 * session, which takes over `cookie_ssl`. Otherwise it returns NULL.
 */
static struct socket_session *accept_cookie(struct listener *listener, const union address *from)
{
	BIO_ADDR *unused = memory_checked(BIO_ADDR_new());
	struct socket_session *remote = NULL;

	BIO_ctrl(SSL_get_wbio(listener->cookie_ssl), BIO_CTRL_DGRAM_SET_PEER, 0, (void *)from);
	if (DTLSv1_listen(listener->cookie_ssl, unused) > 0) {
		remote = socket_session_add(listener, from);
		if (remote)
			remote->ssl = listener->cookie_ssl;
		else
			SSL_free(listener->cookie_ssl);
		listener->cookie_ssl = NULL;
	}
	ERR_clear_error();
	BIO_ADDR_free(unused);
	return remote;
}

void secure_take_datagram(struct listener *listener, const union address *from,
			  const uint8_t *bytes, size_t length)
{
	struct socket_session *remote = socket_session_find(listener, from);
	BIO *input = SSL_get_rbio(remote ? remote->ssl : cookie_ssl_of(listener));

	BIO_reset(input);
	BIO_write(input, bytes, (int)length);
	remote = remote ?: accept_cookie(listener, from);
	if (remote && !secure_read(remote))
		socket_session_end(remote);
}

bool secure_tick(struct socket_session *remote, uint64_t now)
{
	if (SSL_is_init_finished(remote->ssl))
		return true;
	if (SSL_is_dtls(remote->ssl))
		DTLSv1_handle_timeout(remote->ssl);
	if (now - remote->began < HANDSHAKE_TIMEOUT)
		return true;
	reader_warn(&remote->session.reader, "its handshake has taken too long");
	return false;
}
