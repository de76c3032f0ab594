// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/tls.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/text.h"
#include "base/value.h"

/* Limits TLS 1.2 to forward secrecy and authenticated encryption, which TLS 1.3 always has. */
#define CIPHERS "ECDHE+AESGCM:ECDHE+CHACHA20:DHE+AESGCM:!aNULL:!eNULL:!PSK"

static const char *library_reason(void)
{
	unsigned long error = ERR_get_error();

	ERR_clear_error();
	if (ERR_SYSTEM_ERROR(error))
		return strerror(ERR_GET_REASON(error));
	return ERR_reason_error_string(error) ?: "no reason is given";
}

/* A host name may have a trailing dot, which is ignored because certificates never have one. */
static bool is_issued_to(X509 *certificate, const char *name)
{
	return X509_check_ip_asc(certificate, name, 0) == 1 ||
	       X509_check_host(certificate, name, strlen(name) - text_ends_with(name, "."),
			       X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS, NULL) == 1;
}

static int check_peer(int trusted, X509_STORE_CTX *store)
{
	SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
	const struct tls_settings *settings = SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl));
	X509 *certificate = X509_STORE_CTX_get_current_cert(store);

	if (!trusted || X509_STORE_CTX_get_error_depth(store) || !settings->peers.count)
		return trusted;
	for_each(name, &settings->peers)
		if (is_issued_to(certificate, *name))
			return true;
	X509_STORE_CTX_set_error(store, X509_V_ERR_HOSTNAME_MISMATCH);
	return false;
}

static bool bad_file(const char *option, const char *path, const char *remedy, char *problem)
{
	text_append(problem, PROBLEM_SIZE, "%s: cannot use %s (%s); %s", option, path,
		    library_reason(), remedy);
	return false;
}

static bool load_files(SSL_CTX *context, const struct tls_settings *settings, char *problem)
{
	const X509 *own;

	if (!SSL_CTX_load_verify_file(context, settings->ca))
		return bad_file("--tls-ca", settings->ca, "give PEM certificates", problem);
	if (!SSL_CTX_use_certificate_chain_file(context, settings->certificate))
		return bad_file("--tls-cert", settings->certificate, "give a PEM certificate",
				problem);
	own = SSL_CTX_get0_certificate(context);
	if (!SSL_CTX_use_PrivateKey_file(context, settings->key, SSL_FILETYPE_PEM) ||
	    !SSL_CTX_check_private_key(context))
		return bad_file("--tls-key", settings->key,
				"give the PEM key of --tls-cert, without a passphrase", problem);
	if (X509_cmp_current_time(X509_get0_notAfter(own)) < 0)
		text_append(problem, PROBLEM_SIZE, "--tls-cert: %s has expired; renew it",
			    settings->certificate);
	return !*problem;
}

SSL_CTX *tls_context(const struct tls_settings *settings, unsigned int role,
		     char problem[PROBLEM_SIZE])
{
	bool datagram = role & TLS_DATAGRAM;
	SSL_CTX *context = memory_checked(SSL_CTX_new(datagram ? DTLS_method() : TLS_method()));

	*problem = '\0';
	ERR_clear_error();
	SSL_CTX_set_app_data(context, (void *)settings);
	SSL_CTX_set_min_proto_version(context, datagram ? DTLS1_2_VERSION : TLS1_2_VERSION);
	SSL_CTX_set_cipher_list(context, CIPHERS);
	SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_QUERY_MTU |
					     SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_TICKET);
	SSL_CTX_set_mode(context,
			 SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_session_id_context(context, (const unsigned char *)"psamp", strlen("psamp"));
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, check_peer);
	/* Without this, a key with a passphrase would make OpenSSL ask on the terminal. */
	SSL_CTX_set_default_passwd_cb_userdata(context, "");
	if (load_files(context, settings, problem))
		return context;
	SSL_CTX_free(context);
	return NULL;
}

uint32_t tls_wants(SSL *ssl, int result, char problem[PROBLEM_SIZE])
{
	int system_error = errno, kind = SSL_get_error(ssl, result);
	long verdict = SSL_get_verify_result(ssl);

	if (kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_WANT_WRITE)
		return kind == SSL_ERROR_WANT_READ ? EPOLLIN : EPOLLOUT;
	*problem = '\0';
	if (verdict != X509_V_OK)
		text_append(problem, PROBLEM_SIZE, "its certificate is refused (%s); check %s",
			    X509_verify_cert_error_string(verdict),
			    verdict == X509_V_ERR_HOSTNAME_MISMATCH ? "--tls-peer"
								    : "it and --tls-ca");
	else if (kind == SSL_ERROR_SSL)
		text_append(problem, PROBLEM_SIZE,
			    "TLS failed (%s); check that each end speaks it and trusts the other",
			    library_reason());
	else
		text_append(problem, PROBLEM_SIZE, "%s",
			    kind == SSL_ERROR_SYSCALL && system_error
				    ? strerror(system_error)
				    : "the other end closed the connection");
	ERR_clear_error();
	errno = kind == SSL_ERROR_SYSCALL ? system_error : 0;
	return 0;
}

uint64_t tls_deadline(SSL *ssl)
{
	struct timeval left;

	if (!SSL_is_dtls(ssl) || !DTLSv1_get_timeout(ssl, &left))
		return NEVER;
	return clock_monotonic() + left.tv_sec * SECOND + left.tv_usec * MICROSECOND;
}

void tls_settings_copy(struct tls_settings *to, const struct tls_settings *from)
{
	tls_settings_free(to);
	string_set(&to->ca, from->ca);
	string_set(&to->certificate, from->certificate);
	string_set(&to->key, from->key);
	for_each(name, &from->peers)
		strings_add(&to->peers, *name);
}

static bool are_equal(const char *a, const char *b)
{
	return !strcmp(a ?: "", b ?: "");
}

bool tls_settings_equal(const struct tls_settings *a, const struct tls_settings *b)
{
	bool equal = are_equal(a->ca, b->ca) && are_equal(a->certificate, b->certificate) &&
		     are_equal(a->key, b->key) && a->peers.count == b->peers.count;

	for (size_t i = 0; equal && i < a->peers.count; i++)
		equal = are_equal(a->peers.items[i], b->peers.items[i]);
	return equal;
}

void tls_settings_free(struct tls_settings *settings)
{
	string_set(&settings->ca, NULL);
	string_set(&settings->certificate, NULL);
	string_set(&settings->key, NULL);
	strings_free(&settings->peers);
}
