/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Converts IP addresses between text, socket addresses, network byte order and psamp's two numeric
 * forms. One form is a 128-bit integer. The other, which struct fields uses, is two 64-bit words in
 * host byte order, the high word first. In both, an IPv4 address is in the lowest 32 bits.
 */
#pragma once

#include <linux/types.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

typedef unsigned __int128 uint128_t;
/* Parses an address. Returns HAS_IPV4 or HAS_IPV6, or 0 if the text is not an address. */
uint32_t inet_parse(const char *text, uint128_t *address);

/* Formats the address into `text`, and returns `text`. */
const char *inet_text(const __u64 address[2], bool ipv6, char text[INET6_ADDRSTRLEN]);

/*
 * Extracts the address from a socket address, and returns the port in host byte order. An
 * IPv4-mapped IPv6 address becomes an IPv4 address. For AF_INET only address[1] is written, so the
 * caller has to zero address[0].
 */
uint16_t inet_from_sockaddr(const struct sockaddr *endpoint, __u64 address[2]);
/* Returns the address that is stored in 4 or 16 bytes in network byte order. */
uint128_t inet_from_bytes(const uint8_t *bytes, bool ipv6);
