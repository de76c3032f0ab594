// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The server's side of TLS and DTLS. All DTLS sessions share the listener's socket. */
#include <openssl/err.h>
#include <openssl/hmac.h>
#include <string.h>

#include "base/clock.h"
#include "collect/listener.h"

#define HANDSHAKE_TIMEOUT (10 * SECOND)
#define HANDSHAKE_MTU 1200

/* Only who can receive at an address learns its cookie. */
static int make_cookie(SSL *ssl, unsigned char *cookie, unsigned int *length)
{
	static uint64_t secret[4];
	union address peer = {};

	if (!secret[0])
		arc4random_buf(secret, sizeof(secret));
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

bool secure_read(struct caller *caller)
{
	static uint8_t bytes[SSL3_RT_MAX_PLAIN_LENGTH];
	struct peer *peer = &caller->peer;
	bool datagram = caller->fd < 0;
	char problem[PROBLEM_SIZE];
	uint32_t wanted;
	int length;

	/* One record a turn on a stream, whose socket tells when there are more. */
	while ((length = SSL_read(caller->ssl, bytes, sizeof(bytes))) > 0) {
		if (!datagram) {
			framer_push(&peer->framer, &peer->reader, bytes, length, 0);
			loop_watch(&caller->watch, caller->fd, EPOLLIN);
			return true;
		}
		peer_hear(peer, clock_monotonic());
		reader_message(&peer->reader, bytes, length, 0);
	}
	if (SSL_get_error(caller->ssl, length) == SSL_ERROR_ZERO_RETURN)
		return false;
	wanted = tls_wants(caller->ssl, length, problem);
	if (!wanted) {
		reader_complain(&peer->reader, "%s", problem);
		SSL_set_quiet_shutdown(caller->ssl, true);
	} else if (!datagram) {
		loop_watch(&caller->watch, caller->fd, wanted);
	}
	return wanted;
}

static SSL *greeter_of(struct listener *listener)
{
	if (!listener->greeter) {
		listener->greeter = memory_checked(SSL_new(listener->tls));
		SSL_set_bio(listener->greeter, memory_checked(BIO_new(BIO_s_mem())),
			    memory_checked(BIO_new_dgram(listener->fd, BIO_NOCLOSE)));
		SSL_set_mtu(listener->greeter, HANDSHAKE_MTU);
	}
	return listener->greeter;
}

static struct caller *greet(struct listener *listener, const union address *from)
{
	BIO_ADDR *unused = memory_checked(BIO_ADDR_new());
	struct caller *caller = NULL;

	BIO_ctrl(SSL_get_wbio(listener->greeter), BIO_CTRL_DGRAM_SET_PEER, 0, (void *)from);
	if (DTLSv1_listen(listener->greeter, unused) > 0) {
		caller = caller_add(listener, from);
		if (caller)
			caller->ssl = listener->greeter;
		else
			SSL_free(listener->greeter);
		listener->greeter = NULL;
	}
	ERR_clear_error();
	BIO_ADDR_free(unused);
	return caller;
}

void secure_take_datagram(struct listener *listener, const union address *from,
			  const uint8_t *bytes, size_t length)
{
	struct caller *caller = caller_find(listener, from);
	BIO *inbox = SSL_get_rbio(caller ? caller->ssl : greeter_of(listener));

	BIO_reset(inbox);
	BIO_write(inbox, bytes, (int)length);
	caller = caller ?: greet(listener, from);
	if (caller && !secure_read(caller))
		caller_end(caller);
}

bool secure_tick(struct caller *caller, uint64_t now)
{
	if (SSL_is_init_finished(caller->ssl))
		return true;
	if (SSL_is_dtls(caller->ssl))
		DTLSv1_handle_timeout(caller->ssl);
	if (now - caller->began < HANDSHAKE_TIMEOUT)
		return true;
	reader_complain(&caller->peer.reader, "its handshake has taken too long");
	return false;
}
