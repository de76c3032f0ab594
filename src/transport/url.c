// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/url.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "base/value.h"

#define IPFIX_PORT 4739
#define IPFIX_SECURE_PORT 4740
#define SFLOW_PORT 6343
#define MAX_HOST 253

/* A URL without a scheme uses the first row. */
static const struct prefix {
	const char *text;
	enum scheme scheme;
	uint16_t default_port;
} prefixes[] = {
	{ "udp://", SCHEME_UDP, IPFIX_PORT },
	{ "tcp://", SCHEME_TCP, IPFIX_PORT },
	{ "sctp://", SCHEME_SCTP, IPFIX_PORT },
	{ "tls://", SCHEME_TLS, IPFIX_SECURE_PORT },
	{ "dtls://", SCHEME_DTLS, IPFIX_SECURE_PORT },
	{ SFLOW_PREFIX, SCHEME_UDP, SFLOW_PORT },
	{},
};

static bool is_ipv6(const char *host)
{
	char *address = memory_checked(strndup(host, strcspn(host, "%")));
	struct in6_addr bytes;
	bool valid = inet_pton(AF_INET6, address, &bytes) == 1;

	free(address);
	return valid;
}

/*
 * Returns true for a host name or an IPv4 address. Text of only digits and dots must be a complete
 * dotted quad, because the resolver would take a lone port such as 4739 for an address.
 */
static bool is_host(const char *host)
{
	struct in_addr bytes;

	if (!host[strspn(host, "0123456789.")])
		return inet_pton(AF_INET, host, &bytes) == 1;
	for (const char *letter = host; *letter; letter++)
		if (!isalnum((unsigned char)*letter) && !strchr(".-_", *letter))
			return false;
	return strlen(host) <= MAX_HOST;
}

static bool looks_like_a_file(const char *text)
{
	static const char *const endings[] = { ".ipfix", ".gz",	  ".pcap", ".pcapng",
					       ".cap",	 ".json", ".txt" };

	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		if (text_ends_with(text, endings[i]))
			return true;
	return !strcmp(text, "-");
}

static int parse_host(const char *whole, const struct prefix *prefix, char *host, bool local,
		      struct url *url)
{
	char *port = NULL, *bracket = strchr(host, ']');
	uint64_t number = prefix->default_port;
	bool ipv6 = is_ipv6(host);

	if (*host == '[' && bracket && (!bracket[1] || bracket[1] == ':')) {
		port = bracket[1] ? bracket + 2 : NULL;
		*bracket = '\0';
		ipv6 = is_ipv6(++host);
		if (!ipv6)
			return invalid(
				"'%.96s' has no IPv6 address in its brackets; write it like udp://[2001:db8::1]:4739",
				whole);
	} else if (!ipv6) {
		port = host;
		strsep(&port, ":");
	}
	if (!ipv6 && !is_host(host) && (*host || !local))
		return invalid(
			"'%.96s' names no host; write udp://HOST[:PORT], or file:PATH for a file",
			whole);
	if (port && (!value_is_number(port, &number) || !number || number > UINT16_MAX))
		return invalid("'%.96s' has a bad port; use 1 to 65535", whole);

	for (char *letter = host; *letter && *letter != '%'; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	url->target = string_copy(host);
	url->scheme = prefix->scheme;
	url->port = number;
	url->text = string_format(ipv6 ? "%s[%s]:%u" : "%s%s:%u", prefix->text, host, url->port);
	return 0;
}

static int parse_file(const char *prefix, const char *path, struct url *url)
{
	if (!strncmp(path, "//", 2))
		path += 2;
	if (!*path)
		return invalid("'%s' has no path; write it like %ssamples.%s", prefix, prefix,
			       url_is_capture(prefix) ? "pcap" : "ipfix");
	url->scheme = SCHEME_FILE;
	url->target = string_copy(path);
	url->text = string_format("%s%s", prefix, path);
	return 0;
}

static int parse(const char *text, bool local, struct url *url)
{
	const char *separator = strstr(text, "://");
	const struct prefix *prefix = prefixes;
	char *host;
	int err;

	*url = (struct url){};
	if (!strncasecmp(text, "file:", strlen("file:")))
		return parse_file("file:", text + strlen("file:"), url);
	/* pcap:4739 is a host and a port. */
	if (!strncasecmp(text, CAPTURE_PREFIX, strlen(CAPTURE_PREFIX)) &&
	    !value_is_number(text + strlen(CAPTURE_PREFIX), &(uint64_t){ 0 }))
		return parse_file(CAPTURE_PREFIX, text + strlen(CAPTURE_PREFIX), url);
	while (separator && prefix->text &&
	       strncasecmp(text, prefix->text, strlen(prefix->text)) != 0)
		prefix++;
	if (!prefix->text)
		return invalid(
			"'%.96s' has an unknown scheme; use udp://, tcp://, sctp://, tls://, dtls://, sflow:// or file:",
			text);
	if (local && url_is_sflow(prefix->text))
		return invalid(
			"psamp sends sFlow but does not collect it; sfcapd and sflowtool do");
	if (!separator && looks_like_a_file(text))
		return invalid("'%.96s' would be taken for a host; write file:%.96s", text, text);

	host = string_copy(separator ? separator + strlen("://") : text);
	if (separator && text_ends_with(host, "/"))
		host[strlen(host) - 1] = '\0';
	err = parse_host(text, prefix, host, local, url);
	free(host);
	return err;
}

int url_parse(const char *text, struct url *url)
{
	return parse(text, false, url);
}

int url_parse_local(const char *text, struct url *url)
{
	return parse(text, true, url);
}

int url_parse_endpoint(const char *text, struct url *url)
{
	const char *colon = strrchr(text, ':');
	bool bracketed = colon && *text == '[' && colon > text + 1 && colon[-1] == ']';
	uint64_t port = 0;

	*url = (struct url){ .scheme = SCHEME_TCP };
	if (colon)
		url->target =
			memory_checked(strndup(text + bracketed, colon - text - 2 * bracketed));
	if (!colon || !value_is_number(colon + 1, &port) || !port || port > UINT16_MAX ||
	    (*url->target && !is_host(url->target) && !(bracketed && is_ipv6(url->target))))
		return invalid(
			"'%.96s' is not an address and a port; write it like 127.0.0.1:9739, [::1]:9739 or :9739",
			text);
	url->port = port;
	return 0;
}

bool url_is_listener(const char *text)
{
	return strstr(text, "://") && strncasecmp(text, "file:", strlen("file:")) != 0;
}

bool url_is_capture(const char *text)
{
	return !strncmp(text, CAPTURE_PREFIX, strlen(CAPTURE_PREFIX));
}

bool url_is_sflow(const char *text)
{
	return !strncmp(text, SFLOW_PREFIX, strlen(SFLOW_PREFIX));
}

const char *url_path(const char *text)
{
	return url_is_capture(text) || !strncmp(text, "file:", strlen("file:"))
		       ? strchr(text, ':') + 1
		       : NULL;
}

const char *url_prefix(size_t index)
{
	static const char *const of_files[] = { "file:", CAPTURE_PREFIX };

	return index < ARRAY_SIZE(of_files) ? of_files[index]
					    : prefixes[index - ARRAY_SIZE(of_files)].text;
}

void url_free(struct url *url)
{
	free(url->target);
	free(url->text);
	*url = (struct url){};
}
