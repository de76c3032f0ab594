// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/transport.h"

#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "transport/address.h"

int transport_open(const char *text, const char *directory,
		   const struct transport_settings *settings, struct transport **opened)
{
	struct transport *transport;
	struct url url;
	int err = url_parse(text, &url);

	if (err) {
		url_free(&url);
		return err;
	}
	transport = url.scheme == SCHEME_FILE ? file_new(&url, directory) : network_new(&url);
	transport->url = url;
	transport->settings = *settings;
	if (settings->message_size)
		transport->message_size = settings->message_size;
	err = url.scheme == SCHEME_FILE ? file_prepare(transport) : address_check_protocol(&url);
	if (err)
		transport_close(transport);
	else
		*opened = transport;
	return err;
}

int transport_check(const struct transport *transport, const struct tls_settings *tls)
{
	char problem[PROBLEM_SIZE] = "";

	if (url_is_secure(&transport->url))
		SSL_CTX_free(tls_context(tls, TLS_CLIENT, problem));
	return *problem ? invalid("%s", problem) : 0;
}

void transport_configure(struct transport *transport, const struct transport_settings *settings,
			 const struct tls_settings *tls)
{
	const struct transport_settings *old = &transport->settings;

	if (transport->open && transport->url.scheme == SCHEME_FILE)
		transport->wants_renewal |= old->rotate_interval != settings->rotate_interval &&
					    settings->rotate_interval;
	else if (transport->open)
		transport->wants_renewal |= old->message_size != settings->message_size;
	if (transport->url.scheme == SCHEME_FILE)
		transport->message_size = settings->message_size ?: IPFIX_MAX_MESSAGE;
	transport->settings = *settings;
	tls_settings_copy(&transport->tls, tls);
	if (!tls->peers.count)
		strings_add(&transport->tls.peers, transport->url.target);
}

int transport_close(struct transport *transport)
{
	int err = transport->ops->close(transport);

	url_free(&transport->url);
	tls_settings_free(&transport->tls);
	free(transport);
	return err;
}

void transport_complain(struct transport *transport, const char *problem, const char *consequence)
{
	if (!strcmp(problem, transport->problem))
		return;
	snprintf(transport->problem, sizeof(transport->problem), "%s", problem);
	log_error("%s: %s; %s", transport->url.text, problem, consequence);
}
