// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/inet.h"

#include <arpa/inet.h>

#include "abi/fields.h"
#include "base/bytes.h"

uint128_t inet_from_bytes(const uint8_t *bytes, bool ipv6)
{
	return ipv6 ? (uint128_t)get_be(bytes, 8) << 64 | get_be(bytes + 8, 8) : get_be(bytes, 4);
}

uint32_t inet_parse(const char *text, uint128_t *address)
{
	uint8_t bytes[16];
	bool ipv6 = inet_pton(AF_INET, text, bytes) != 1;

	if (ipv6 && inet_pton(AF_INET6, text, bytes) != 1)
		return 0;
	*address = inet_from_bytes(bytes, ipv6);
	return ipv6 ? HAS_IPV6 : HAS_IPV4;
}

const char *inet_text(const __u64 address[2], bool ipv6, char text[INET6_ADDRSTRLEN])
{
	uint8_t bytes[16];

	put_be(put_be(bytes, address[0], 8), address[1], 8);
	return inet_ntop(ipv6 ? AF_INET6 : AF_INET, ipv6 ? bytes : bytes + 12, text,
			 INET6_ADDRSTRLEN);
}

uint16_t inet_from_sockaddr(const struct sockaddr *endpoint, __u64 address[2])
{
	const struct sockaddr_in6 *six = (const struct sockaddr_in6 *)endpoint;
	const struct sockaddr_in *four = (const struct sockaddr_in *)endpoint;

	if (endpoint->sa_family == AF_INET) {
		address[1] = ntohl(four->sin_addr.s_addr);
		return ntohs(four->sin_port);
	}
	address[0] = get_be(six->sin6_addr.s6_addr, 8);
	address[1] = get_be(six->sin6_addr.s6_addr + 8, 8);
	if (IN6_IS_ADDR_V4MAPPED(&six->sin6_addr))
		address[1] &= UINT32_MAX;
	return ntohs(six->sin6_port);
}
