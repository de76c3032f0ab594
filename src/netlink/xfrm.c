// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/xfrm.h"

#include <linux/xfrm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

/*
 * Returns false if neither xfrm_user nor af_key is loaded, in which case nobody can have configured
 * IPsec. It looks in /proc, because opening an xfrm socket would load xfrm_user on every host that
 * runs psamp.
 */
static bool can_have_ipsec(void)
{
	FILE *sockets = fopen("/proc/net/netlink", "re");
	bool found = !sockets || !access("/proc/net/pfkey", F_OK);
	char line[256];

	while (!found && fgets(line, sizeof(line), sockets))
		found = strtol(line + strcspn(line, " "), NULL, 10) == NETLINK_XFRM;
	if (sockets)
		fclose(sockets);
	return found;
}

static void read_counts(const struct nlmsghdr *message, void *context)
{
	bool of_states = message->nlmsg_type == XFRM_MSG_NEWSADINFO;
	const struct nlattr *attribute = netlink_attribute(
		message, sizeof(uint32_t), of_states ? XFRMA_SAD_CNT : XFRMA_SPD_INFO);
	const struct xfrmu_spdinfo *policies = attribute ? mnl_attr_get_payload(attribute) : NULL;

	if (attribute)
		*(bool *)context |=
			of_states ? mnl_attr_get_u32(attribute)
				  : policies->incnt || policies->outcnt || policies->fwdcnt;
}

bool xfrm_is_in_use(void)
{
	static const uint16_t questions[] = { XFRM_MSG_GETSADINFO, XFRM_MSG_GETSPDINFO };
	bool found = false;

	for (size_t i = 0; !found && i < ARRAY_SIZE(questions) && (i || can_have_ipsec()); i++) {
		struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};

		netlink_begin(request, questions[i], 0, sizeof(uint32_t));
		netlink_ask_of(NETLINK_XFRM, request, read_counts, &found);
	}
	return found;
}

int xfrm_watch(bool load_module)
{
	struct sockaddr_nl groups = { .nl_family = AF_NETLINK,
				      .nl_groups = XFRMGRP_SA | XFRMGRP_POLICY };
	int fd, err;

	if (!load_module && !can_have_ipsec())
		return -ENOENT;
	fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_XFRM);
	if (fd < 0)
		return last_error();
	if (!bind(fd, (struct sockaddr *)&groups, sizeof(groups)))
		return fd;
	err = last_error();
	close(fd);
	return err;
}
