/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <linux/types.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

typedef unsigned __int128 uint128_t;
/* Returns the family's HAS_ bit, or 0. */
uint32_t inet_parse(const char *text, uint128_t *address);

const char *inet_text(const __u64 address[2], bool ipv6, char text[INET6_ADDRSTRLEN]);

/* An address as struct fields has it. Returns the port. */
uint16_t inet_from_sockaddr(const struct sockaddr *endpoint, __u64 address[2]);
uint128_t inet_from_bytes(const uint8_t *bytes, bool ipv6);
