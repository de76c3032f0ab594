/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where IPFIX goes or comes from: SCHEME://HOST[:PORT], HOST[:PORT] for UDP, or file:PATH. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum scheme { SCHEME_UDP, SCHEME_TCP, SCHEME_SCTP, SCHEME_TLS, SCHEME_DTLS, SCHEME_FILE };

struct url {
	enum scheme scheme;
	char *target; /* a host or a path */
	uint16_t port;
	char *text; /* the whole, in its standard spelling */
};

/* On failure too, the URL has to be freed. */
int url_parse(const char *text, struct url *url);
/* The same, but the host may be left out, for every address. */
int url_parse_local(const char *text, struct url *url);
/* [ADDRESS]:PORT alone, for TCP. Brackets may stand around either family, as a manifest cannot
 * know. */
int url_parse_endpoint(const char *text, struct url *url);
void url_free(struct url *url);
/* Of a source: anything else is a path, with or without file: before it. */
bool url_is_listener(const char *text);

static inline bool url_is_secure(const struct url *url)
{
	return url->scheme == SCHEME_TLS || url->scheme == SCHEME_DTLS;
}

static inline bool scheme_is_datagram(enum scheme scheme)
{
	return scheme == SCHEME_UDP || scheme == SCHEME_DTLS;
}

static inline bool url_is_datagram(const struct url *url)
{
	return scheme_is_datagram(url->scheme);
}
