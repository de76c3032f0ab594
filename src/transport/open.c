// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/open.h"

#include "base/log.h"
#include "transport/address.h"
#include "transport/file.h"
#include "transport/network.h"

int transport_check(const char *text, const char *directory,
		    const struct transport_settings *settings, const struct tls_settings *tls,
		    bool is_new)
{
	char problem[PROBLEM_SIZE] = "";
	struct url url;
	int result = url_parse(text, &url);

	if (!result)
		result = url.scheme == SCHEME_FILE ? file_check(&url, directory, settings, is_new)
						   : address_check_protocol(&url);
	if (!result && tls && url_is_secure(&url))
		SSL_CTX_free(tls_context(tls, TLS_CLIENT, problem));
	if (*problem)
		result = invalid("%s", problem);
	result = result ?: (int)transport_first_message_size(&url, settings);
	url_free(&url);
	return result;
}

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
	transport = url.scheme == SCHEME_FILE ? file_new(&url, directory) : network_new();
	transport->url = url;
	transport->settings = *settings;
	transport->message_size = transport_first_message_size(&url, settings);
	err = url.scheme == SCHEME_FILE ? file_prepare(transport) : 0;
	if (err)
		transport_close(transport);
	else
		*opened = transport;
	return err;
}
