// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/attachment.h"

#include <bpf/bpf.h>
#include <linux/if_link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "loader/netkit.h"
#include "loader/xdp_refusal.h"
#include "netlink/offloads.h"

/* These come from Linux 6.6, which is newer than the headers that psamp is built with. */
enum { TCX_INGRESS = 46, TCX_EGRESS = 47, TCX_FIRST = 1 << 3, TCX_MAX_PROGRAMS = 64 };

#define LOOPBACK_IFINDEX 1
#define PIN_NAME_SIZE 48

/* netkit's hook works like those of tcx. */
static enum bpf_attach_type tcx_type(const struct attachment *attachment)
{
	if (attachment->is_on_netkit)
		return NETKIT_PEER_HOOK;
	return (enum bpf_attach_type)(attachment->point.direction == DIRECTION_IN ? TCX_INGRESS
										  : TCX_EGRESS);
}

static int tcx_query(const struct attachment *attachment, uint32_t ids[TCX_MAX_PROGRAMS],
		     uint32_t *count)
{
	*count = TCX_MAX_PROGRAMS;
	return bpf_prog_query((int)attachment->point.ifindex, tcx_type(attachment), 0, NULL, ids,
			      count);
}

bool attachment_has_tcx(void)
{
	uint32_t ids[TCX_MAX_PROGRAMS], count;
	static int answer = 1;

	if (answer > 0)
		answer = tcx_query(&(struct attachment){ .point.ifindex = LOOPBACK_IFINDEX }, ids,
				   &count);
	return answer != -EINVAL;
}

static const char *pin_name(const struct observation_point *point, char name[PIN_NAME_SIZE])
{
	snprintf(name, PIN_NAME_SIZE, "links/%u-%s-%s", point->ifindex,
		 direction_names[point->direction], hook_names[point->hook]);
	return name;
}

/* Returns a descriptor of the attachment's link, which the caller closes, or a negative errno. */
static int link_open(const struct attachment *attachment, const struct pins *pins)
{
	char name[PIN_NAME_SIZE];
	int fd;

	if (attachment->link_fd < 0)
		return pins_get(pins, pin_name(&attachment->point, name));
	fd = dup(attachment->link_fd);
	return fd < 0 ? last_error() : fd;
}

struct attachment attachment_plan(const struct observation_point *point,
				  const struct program *program, const struct pins *pins,
				  bool is_on_netkit)
{
	bool clsact = point->hook == HOOK_TC && !attachment_has_tcx();

	return (struct attachment){
		.point = *point,
		.program_id = program->id,
		.is_on_netkit = is_on_netkit,
		.filter = { .point = *point,
			    .handle = clsact ? clsact_handle(program, pins_in_use(pins)) : 0 },
		.program = program,
		.link_fd = -1,
	};
}

static int link_create(const struct attachment *attachment, const struct netdev *netdev)
{
	const struct observation_point *point = &attachment->point;
	LIBBPF_OPTS(bpf_link_create_opts, options);
	int fd;

	if (point->hook != HOOK_TC && !netdev->has_ethernet)
		return fail(
			-EOPNOTSUPP,
			"%s: XDP needs an Ethernet header, which this link lacks; use --hook tc",
			netdev->name);
	/* The program would run on the bond's members, and ignore them as unknown interfaces. */
	if (point->hook == HOOK_XDP && netdev->kind == NETDEV_BOND)
		return fail(-EOPNOTSUPP,
			    "%s: a bond has no XDP of its own; name its members, or use --hook tc",
			    netdev->name);
	/* On tcx psamp goes first, because an earlier program could redirect packets past it. */
	options.flags = point->hook == HOOK_TC	  ? TCX_FIRST
			: point->hook == HOOK_XDP ? XDP_FLAGS_DRV_MODE
						  : XDP_FLAGS_SKB_MODE;
	fd = bpf_link_create(attachment->program->fd, (int)point->ifindex,
			     point->hook == HOOK_TC ? tcx_type(attachment) : BPF_XDP, &options);
	if (fd >= 0 || fd == -ENODEV)
		return fd;
	if (fd == -EMFILE)
		return fail(
			fd,
			"%s: out of file descriptors; raise the limit (ulimit -n), or use 'psamp attach'",
			netdev->name);
	if (point->hook != HOOK_TC)
		return xdp_explain_refusal(point, attachment->program->fd, netdev, fd);
	return fail(fd, "%s: cannot attach to tcx (%s); 'bpftool net' shows what is there",
		    netdev->name, strerror(-fd));
}

/*
 * Records which offloads attaching XDP has switched off. The kernel does not switch them on again
 * when the program is detached, so psamp has to.
 */
static void note_disabled_offloads(struct attachment *attachment, const struct netdev *netdev,
				   unsigned int before)
{
	attachment->disabled_offloads = before & ~offloads_read(netdev->ifindex);
	if (attachment->disabled_offloads)
		log_warning(
			"%s: XDP has switched %s off; psamp switches it on again when it detaches",
			netdev->name,
			attachment->disabled_offloads & OFFLOAD_LRO ? "LRO" : "a receive offload");
}

int attachment_create(struct attachment *attachment, const struct netdev *netdev,
		      const struct pins *pins)
{
	unsigned int offloads =
		point_is_xdp(&attachment->point) ? offloads_read(netdev->ifindex) : 0;
	char name[PIN_NAME_SIZE];
	int fd, err;

	if (attachment->point.hook == HOOK_DROP)
		return 0;
	if (attachment->filter.handle)
		return clsact_attach(&attachment->filter, attachment->program, netdev);
	fd = link_create(attachment, netdev);
	if (offloads)
		note_disabled_offloads(attachment, netdev, offloads);
	if (fd < 0)
		return fd;
	if (!pins) {
		attachment->link_fd = fd;
		return 0;
	}
	err = pins_add_link(pins, pin_name(&attachment->point, name), fd);
	close(fd);
	return err;
}

int attachment_update(struct attachment *attachment, const struct program *program,
		      const struct pins *pins, const struct program_ids *ours)
{
	int fd, err = 0;

	if (attachment->filter.handle) {
		err = clsact_is_ours(&attachment->filter, ours)
			      ? clsact_replace(&attachment->filter, program)
			      : -ENOLINK;
	} else if (attachment->point.hook != HOOK_DROP) {
		err = fd = link_open(attachment, pins);
		if (fd >= 0) {
			err = bpf_link_update(fd, program->fd, NULL);
			close(fd);
		}
	}
	if (err)
		return err;
	attachment->program = program;
	attachment->program_id = program->id;
	return 0;
}

void attachment_remove(struct attachment *attachment, const struct pins *pins,
		       const struct program_ids *ours)
{
	char name[PIN_NAME_SIZE];

	if (attachment->program)
		program_disable_iface(attachment->program, attachment->point.ifindex);
	if (attachment->filter.handle && clsact_is_ours(&attachment->filter, ours))
		clsact_detach(&attachment->filter);
	if (attachment->link_fd >= 0) {
		bpf_link_detach(attachment->link_fd);
		close(attachment->link_fd);
	} else if (!attachment->filter.handle) {
		pins_drop_link(pins, pin_name(&attachment->point, name));
	}
	attachment->link_fd = -1;
	attachment->program = NULL;
	attachment->program_id = 0;
}

bool attachment_is_alive(struct attachment *attachment, const struct program_ids *ours)
{
	const struct observation_point *point = &attachment->point;
	uint32_t ids[TCX_MAX_PROGRAMS], count;
	struct netdev_xdp state;

	if (attachment->filter.handle)
		return clsact_is_ours(&attachment->filter, ours);
	if (point->hook == HOOK_DROP)
		return !netdev_query_xdp(point->ifindex, &state);
	if (point->hook != HOOK_TC)
		return !netdev_query_xdp(point->ifindex, &state) &&
		       program_ids_have(ours, point->hook == HOOK_XDP ? state.xdp_native_id
								      : state.xdp_generic_id);
	if (tcx_query(attachment, ids, &count))
		return false;
	for (uint32_t i = 0; i < count; i++)
		if (program_ids_have(ours, ids[i]))
			return true;
	return false;
}

bool attachment_has_interface(const struct attachment *attachment, const struct pins *pins)
{
	int fd = link_open(attachment, pins);
	struct bpf_link_info info = {};
	bool unknown;

	if (fd < 0)
		return attachment->filter.handle || attachment->point.hook == HOOK_DROP;
	unknown = bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){ sizeof(info) });
	close(fd);
	/* The information about a tcx link has its ifindex at the same offset. */
	return unknown || info.xdp.ifindex;
}

int attachment_is_hidden(const struct attachment *attachment, const struct program_ids *ours)
{
	const struct observation_point *point = &attachment->point;
	uint32_t ids[TCX_MAX_PROGRAMS], count;

	if (point->hook != HOOK_TC)
		return false;
	if (attachment->filter.handle)
		return clsact_is_preceded(&attachment->filter);
	if (!attachment->is_on_netkit && point->direction == DIRECTION_IN &&
	    netkit_has_programs(point->ifindex))
		return true;
	return !tcx_query(attachment, ids, &count) && count && program_ids_have(ours, *ids) ? false
											    : -1;
}

const char *attachment_mechanism(const struct attachment *attachment)
{
	if (attachment->point.hook != HOOK_TC)
		return hook_names[attachment->point.hook];
	return attachment->filter.handle ? "clsact" : attachment->is_on_netkit ? "netkit" : "tcx";
}
