/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Sets up OpenSSL for TLS and DTLS, version 1.2 or later, as a client or as a server. Both ends
 * must present a certificate. A `problem` is a buffer that receives an error text for the caller to
 * log.
 */
#pragma once

#include <openssl/ssl.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

#define PROBLEM_SIZE 256

struct tls_settings {
	char *ca, *certificate, *key; /* paths */
	/* If this is not empty, the peer's certificate must match one of these names. */
	struct strings peers;
};

enum tls_role { TLS_CLIENT = 0, TLS_SERVER = 1, TLS_DATAGRAM = 2 };

/*
 * Reads the certificate and key files, and returns a new context, or NULL with `problem` filled in.
 * `role` is a combination of enum tls_role. The settings must outlive the context, which points to
 * them.
 */
SSL_CTX *tls_context(const struct tls_settings *settings, unsigned int role,
		     char problem[PROBLEM_SIZE]);
/*
 * Interprets a result of SSL_read() or a similar function that is not positive. Returns the epoll
 * events to wait for before trying again, or 0 with `problem` filled in if the call has failed.
 */
uint32_t tls_wants(SSL *ssl, int result, char problem[PROBLEM_SIZE]);
/* Returns the monotonic time at which a DTLS handshake has to retransmit, or NEVER. */
uint64_t tls_deadline(SSL *ssl);

/* Frees what `to` holds, and makes it a deep copy of `from`. */
void tls_settings_copy(struct tls_settings *to, const struct tls_settings *from);
void tls_settings_free(struct tls_settings *settings);
bool tls_settings_equal(const struct tls_settings *a, const struct tls_settings *b);
