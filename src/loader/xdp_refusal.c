// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/xdp_refusal.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

static int is_held(const struct netdev *netdev, uint32_t id, int err)
{
	struct bpf_prog_info info = {};
	int fd = bpf_prog_get_fd_by_id(id);

	/* Opening a program by its id needs CAP_SYS_ADMIN. Without it, the name is left out. */
	if (fd >= 0) {
		bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){ sizeof(info) });
		close(fd);
	}
	return fail(err, "%s: XDP is held by program %u%s%s%s; use --hook tc%s", netdev->name, id,
		    *info.name ? " (" : "", info.name, *info.name ? ")" : "",
		    strcmp(info.name, "psamp_xdp") != 0 ? "" : ", or detach that psamp first");
}

/*
 * A driver explains a refusal only in a netlink extended ACK, so this tries the same attachment
 * through netlink. If that succeeds after all, it detaches the program again.
 */
static void ask_driver(const struct observation_point *point, int program_fd,
		       char reason[NETLINK_REASON_SIZE])
{
	uint32_t mode = point->hook == HOOK_XDP ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE;
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct ifinfomsg *info = netlink_begin(request, RTM_SETLINK, 0, sizeof(*info));
	LIBBPF_OPTS(bpf_xdp_attach_opts, ours, .old_prog_fd = program_fd);
	struct nlattr *xdp = mnl_attr_nest_start(request, IFLA_XDP);

	info->ifi_index = (int)point->ifindex;
	mnl_attr_put_u32(request, IFLA_XDP_FD, program_fd);
	mnl_attr_put_u32(request, IFLA_XDP_FLAGS, mode | XDP_FLAGS_UPDATE_IF_NOEXIST);
	mnl_attr_nest_end(request, xdp);
	if (!netlink_ask_why(request, reason))
		bpf_xdp_detach(info->ifi_index, mode, &ours);
}

int xdp_explain_refusal(const struct observation_point *point, int program_fd,
			const struct netdev *netdev, int err)
{
	const char *others =
		point->hook == HOOK_XDP ? "--hook tc or --hook xdp-generic" : "--hook tc";
	char reason[NETLINK_REASON_SIZE];
	struct netdev_xdp state;

	if (netdev_query_xdp(netdev->ifindex, &state))
		return -ENODEV;
	if (state.xdp_native_id || state.xdp_generic_id)
		return is_held(netdev, state.xdp_native_id ?: state.xdp_generic_id, err);
	if (err == -EBUSY || err == -EEXIST)
		return fail(err,
			    "%s: XDP is held on a bond or bridge above or below it; use --hook tc",
			    netdev->name);
	ask_driver(point, program_fd, reason);
	if (strcasestr(reason, "MTU"))
		return fail(
			err,
			"%s: its driver refuses XDP at this MTU (%u; %s); lower the MTU, or use %s",
			netdev->name, state.mtu, reason, others);
	if (err == -EOPNOTSUPP && (!*reason || strstr(reason, "does not support XDP")))
		return fail(err, "%s: its driver does not support XDP; use %s", netdev->name,
			    others);
	return fail(err, "%s: its driver refuses XDP (%s%s); use %s", netdev->name,
		    *reason ? reason : strerror(-err), *reason ? "" : "; 'dmesg' may say why",
		    others);
}
