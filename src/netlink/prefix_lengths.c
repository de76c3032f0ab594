// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/prefix_lengths.h"

#include <linux/rtnetlink.h>
#include <string.h>
#include <zlib.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/value.h"
#include "netlink/netlink.h"

#define KNOWN_PREFIXES 4096

struct question {
	__u64 address[2];
	uint32_t vrf, is_ipv6;
};

struct known_prefix {
	struct question question;
	uint64_t expires;
	int length;
};

static int ask_kernel(struct mnl_socket *socket, const struct question *question)
{
	struct nlmsghdr message[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct rtmsg *route = netlink_begin(message, RTM_GETROUTE, 0, sizeof(*route));
	size_t size = question->is_ipv6 ? 16 : 4;
	uint8_t address[16];

	message->nlmsg_flags &= ~NLM_F_ACK;
	*route = (struct rtmsg){ .rtm_family = question->is_ipv6 ? AF_INET6 : AF_INET,
				 .rtm_dst_len = 8 * size,
				 .rtm_flags = RTM_F_FIB_MATCH };
	put_be(put_be(address, question->address[0], 8), question->address[1], 8);
	mnl_attr_put(message, RTA_DST, size, address + sizeof(address) - size);
	if (question->vrf)
		mnl_attr_put_u32(message, RTA_OIF, question->vrf);
	/* The kernel answers before the send returns. Only the start of the answer is needed. */
	if (mnl_socket_sendto(socket, message, message->nlmsg_len) < 0 ||
	    recv(mnl_socket_get_fd(socket), message, sizeof(message), MSG_DONTWAIT) < 0)
		return -1;
	return message->nlmsg_type == RTM_NEWROUTE ? route->rtm_dst_len : -1;
}

int prefix_length_of(struct prefix_lengths *lengths, const __u64 address[2], bool is_ipv6,
		     uint32_t vrf)
{
	struct question question = { .address = { address[0], address[1] },
				     .vrf = vrf,
				     .is_ipv6 = is_ipv6 };
	uint64_t now = clock_monotonic();
	struct known_prefix *known;

	lengths->socket = lengths->socket ?: mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	if (!lengths->socket)
		return -1;
	lengths->known = lengths->known ?: memory_zeroed(KNOWN_PREFIXES * sizeof(*known));
	known = &lengths->known[crc32(0, (const Bytef *)&question, sizeof(question)) %
				KNOWN_PREFIXES];
	if (now >= known->expires || memcmp(&known->question, &question, sizeof(question)) != 0)
		*known = (struct known_prefix){ .question = question,
						.expires = now + SECOND,
						.length = ask_kernel(lengths->socket, &question) };
	return known->length;
}

void prefix_lengths_close(struct prefix_lengths *lengths)
{
	if (lengths->socket)
		mnl_socket_close(lengths->socket);
	free(lengths->known);
	*lengths = (struct prefix_lengths){};
}
