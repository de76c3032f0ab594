/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Parses the URLs that name where IPFIX is sent or received: SCHEME://HOST[:PORT], HOST[:PORT] for
 * UDP, file:PATH, or pcap:PATH for a capture file. A struct url owns its strings, and the caller
 * has to call url_free() even if parsing has failed.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CAPTURE_PREFIX "pcap:"
#define SFLOW_PREFIX "sflow://" /* Its scheme is SCHEME_UDP. */

enum scheme { SCHEME_UDP, SCHEME_TCP, SCHEME_SCTP, SCHEME_TLS, SCHEME_DTLS, SCHEME_FILE };

struct url {
	enum scheme scheme;
	char *target; /* a host or a path */
	uint16_t port;
	char *text; /* the whole URL in canonical form */
};

/* Parses the URL of a destination. If it has no port, the scheme's default is used. */
int url_parse(const char *text, struct url *url);
/* Parses a URL to listen on. Its host may be empty, which means all local addresses. */
int url_parse_local(const char *text, struct url *url);
/*
 * Parses a TCP endpoint without a scheme: HOST:PORT, [ADDRESS]:PORT or :PORT. An IPv4 address may
 * be in brackets too, because a Kubernetes manifest cannot know the family of the node's address.
 */
int url_parse_endpoint(const char *text, struct url *url);
void url_free(struct url *url);
/*
 * Returns true if a source of `psamp collect` is a URL to listen on. Any other source is a path,
 * with or without "file:" before it.
 */
bool url_is_listener(const char *text);

/* These return true if a URL in canonical form is that of a capture file, or of sFlow. */
bool url_is_capture(const char *text);
bool url_is_sflow(const char *text);

/* Returns the path in a URL in canonical form, or NULL if it is not a file's. */
const char *url_path(const char *text);

/* Returns what a URL may begin with, by its index, or NULL after the last one. */
const char *url_prefix(size_t index);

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
