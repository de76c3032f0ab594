/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Where IPFIX goes: udp://HOST[:PORT], HOST[:PORT] or file:PATH. */
#pragma once

#include <stdint.h>

enum scheme { SCHEME_UDP, SCHEME_FILE };

struct url {
	enum scheme scheme;
	char *target; /* a host or a path */
	uint16_t port;
	char *text; /* the whole, in its standard spelling */
};

/* On failure too, the URL has to be freed. */
int url_parse(const char *text, struct url *url);
void url_free(struct url *url);
