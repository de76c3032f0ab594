// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/transport.h"

#include <stdio.h>
#include <string.h>

#include "base/log.h"

size_t transport_first_message_size(const struct url *url,
				    const struct transport_settings *settings)
{
	if (settings->message_size)
		return settings->message_size;
	return url_is_datagram(url) || url->scheme == SCHEME_SCTP ? SAFE_DATAGRAM_BYTES
								  : MAX_MESSAGE_BYTES;
}

/* Returns true if the settings have changed in a way that needs a new Transport Session. */
static bool is_outdated(const struct transport *transport,
			const struct transport_settings *settings, const struct tls_settings *tls)
{
	const struct transport_settings *old = &transport->settings;

	if (transport->url.scheme == SCHEME_FILE)
		return old->rotate_interval != settings->rotate_interval ||
		       !old->rotate_size != !settings->rotate_size;
	return old->message_size != settings->message_size ||
	       strcmp(old->source_address, settings->source_address) != 0 ||
	       strcmp(old->source_interface, settings->source_interface) != 0 ||
	       (url_is_secure(&transport->url) && !tls_settings_equal(&transport->tls, tls));
}

void transport_configure(struct transport *transport, const struct transport_settings *settings,
			 const struct tls_settings *tls)
{
	struct tls_settings own = {};

	tls_settings_copy(&own, tls);
	if (!own.peers.count)
		strings_add(&own.peers, transport->url.target);
	transport->wants_renewal |= transport->open && is_outdated(transport, settings, &own);
	if (transport->url.scheme == SCHEME_FILE || !transport->open)
		transport->message_size = transport_first_message_size(&transport->url, settings);
	transport->settings = *settings;
	tls_settings_free(&transport->tls);
	transport->tls = own;
}

int transport_close(struct transport *transport)
{
	int err = transport->ops->close(transport);

	url_free(&transport->url);
	tls_settings_free(&transport->tls);
	free(transport);
	return err;
}

void transport_note_problem(struct transport *transport, const char *problem,
			    const char *consequence)
{
	if (!strcmp(problem, transport->problem))
		return;
	snprintf(transport->problem, sizeof(transport->problem), "%s", problem);
	log_error("%s: %s; %s", transport->url.text, problem, consequence);
}

void transport_recover(struct transport *transport, const char *news)
{
	if (*transport->problem)
		log_info("%s: %s", transport->url.text, news);
	*transport->problem = '\0';
}
