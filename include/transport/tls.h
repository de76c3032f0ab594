/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* TLS and DTLS 1.2 and later, for either end. Both ends must show a certificate. */
#pragma once

#include <openssl/ssl.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

#define PROBLEM_SIZE 256

struct tls_settings {
	char *ca, *certificate, *key; /* paths */
	struct strings peers; /* The other end must have one of these names, if there are any. */
};

enum tls_role { TLS_CLIENT = 0, TLS_SERVER = 1, TLS_DATAGRAM = 2 };

/* Reads the files. The context refers to the settings. NULL if there is a problem. */
SSL_CTX *tls_context(const struct tls_settings *settings, unsigned int role,
		     char problem[PROBLEM_SIZE]);
/*
 * What an SSL_ function's result that is not positive means: the epoll events to wait for, or 0
 * with the problem filled in.
 */
uint32_t tls_wants(SSL *ssl, int result, char problem[PROBLEM_SIZE]);
/* When a DTLS handshake must be called again, on the monotonic clock. */
uint64_t tls_deadline(SSL *ssl);

void tls_settings_copy(struct tls_settings *to, const struct tls_settings *from);
void tls_settings_free(struct tls_settings *settings);
bool tls_settings_equal(const struct tls_settings *a, const struct tls_settings *b);
