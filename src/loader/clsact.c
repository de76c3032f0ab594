// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/clsact.h"

#include <bpf/libbpf.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/log.h"
#include "netlink/netlink.h"

/*
 * All filters of one priority must have the same kind and protocol, so priority 1 may not be
 * available. psamp tries the priorities up to this one.
 */
#define LAST_PRIORITY 16

enum { HANDLE_PINNED = 0x70000000, HANDLE_UNPINNED = 0x60000000, HANDLE_NUMBER = 0x0fffffff };

/* The handle that this process has locked, or 0, and why the last failed attempt failed. */
static uint32_t locked_handle;
static int lock_error;

/* libbpf wants the padding of its structures zeroed, which an initialiser does not promise. */
struct request {
	struct bpf_tc_hook hook;
	struct bpf_tc_opts options;
};

static void request_init(struct request *request, const struct clsact_filter *filter,
			 uint32_t priority)
{
	memset(request, 0, sizeof(*request));
	request->hook.sz = sizeof(request->hook);
	request->hook.ifindex = (int)filter->point.ifindex;
	request->hook.attach_point =
		filter->point.direction == DIRECTION_IN ? BPF_TC_INGRESS : BPF_TC_EGRESS;
	request->options.sz = sizeof(request->options);
	request->options.handle = filter->handle;
	request->options.priority = priority;
}

/*
 * A filter outlives its process, and without bpffs no manifest records whose it is. A process
 * without pins therefore binds an abstract Unix socket that is named after its filters' handle. The
 * kernel frees the name when the process ends, so a filter whose name can be bound is an orphan.
 *
 * Returns the bound socket or a negative errno, which is -EADDRINUSE if the name is taken.
 */
static int lock_handle(uint32_t handle)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), err;

	if (fd < 0)
		return last_error();
	snprintf(address.sun_path + 1, sizeof(address.sun_path) - 1, "psamp/filter/%x", handle);
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	err = last_error();
	close(fd);
	return err;
}

uint32_t clsact_handle(const struct program *program, bool pinned)
{
	uint32_t number = program->id & HANDLE_NUMBER;

	if (pinned)
		return HANDLE_PINNED | number;
	if (!locked_handle) {
		int lock = lock_handle(HANDLE_UNPINNED | number);

		if (lock < 0)
			lock_error = lock;
		else
			locked_handle = HANDLE_UNPINNED | number;
	}
	return locked_handle ?: HANDLE_UNPINNED | number;
}

static bool is_named_as_ours(const struct nlmsghdr *message)
{
	const struct nlattr *kind = netlink_attribute(message, sizeof(struct tcmsg), TCA_KIND);
	const struct nlattr *options =
		netlink_attribute(message, sizeof(struct tcmsg), TCA_OPTIONS);
	const struct nlattr *option;

	if (!kind || !options || strcmp(mnl_attr_get_str(kind), "bpf") != 0)
		return false;
	mnl_attr_for_each_nested(option, options)
		if (mnl_attr_get_type(option) == TCA_BPF_NAME)
			return !strncmp(mnl_attr_get_str(option), "psamp_tc:", strlen("psamp_tc:"));
	return false;
}

static void remove_if_orphan(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *found = mnl_nlmsg_get_payload(message);
	struct clsact_filter orphan = { .point = *(const struct observation_point *)context,
					.handle = found->tcm_handle,
					.priority = TC_H_MAJ(found->tcm_info) >> 16 };
	int lock;

	if ((orphan.handle & ~HANDLE_NUMBER) != HANDLE_UNPINNED || !is_named_as_ours(message))
		return;
	lock = lock_handle(orphan.handle);
	if (lock < 0)
		return;
	clsact_detach(&orphan);
	close(lock);
}

/* Calls `take` for the hook's filters, in the order in which they run. */
static void list_filters(struct observation_point point, netlink_fn *take, void *context)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct tcmsg *filters =
		netlink_begin(request, RTM_GETTFILTER, NLM_F_DUMP, sizeof(*filters));

	filters->tcm_ifindex = (int)point.ifindex;
	filters->tcm_parent = TC_H_MAKE(
		TC_H_CLSACT, point.direction == DIRECTION_IN ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS);
	netlink_ask(request, take, context);
}

struct precedence {
	uint32_t handle;
	bool is_reached, is_preceded;
};

/* Each priority also has a message without a handle, which is no filter. */
static void note_precedence(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *found = mnl_nlmsg_get_payload(message);
	const struct nlattr *chain = netlink_attribute(message, sizeof(*found), TCA_CHAIN);
	struct precedence *precedence = context;

	if (is_named_as_ours(message))
		precedence->is_reached |= found->tcm_handle == precedence->handle;
	else if (found->tcm_handle && !(chain && mnl_attr_get_u32(chain)))
		precedence->is_preceded |= !precedence->is_reached;
}

bool clsact_is_preceded(const struct clsact_filter *filter)
{
	struct precedence precedence = { .handle = filter->handle };

	list_filters(filter->point, note_precedence, &precedence);
	return precedence.is_preceded;
}

static void read_qdisc(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *kind = netlink_attribute(message, sizeof(struct tcmsg), TCA_KIND);

	*(bool *)context = kind && !strcmp(mnl_attr_get_str(kind), "ingress");
}

/*
 * Returns true if the interface has the older `ingress` qdisc where clsact would be. That qdisc
 * would accept an egress filter, but run it on ingress.
 */
static bool has_ingress_qdisc(uint32_t ifindex)
{
	struct nlmsghdr request[NETLINK_REQUEST_BYTES / sizeof(struct nlmsghdr)] = {};
	struct tcmsg *qdisc = netlink_begin(request, RTM_GETQDISC, NLM_F_ECHO, sizeof(*qdisc));
	bool found = false;

	qdisc->tcm_ifindex = (int)ifindex;
	qdisc->tcm_parent = TC_H_INGRESS;
	netlink_ask(request, read_qdisc, &found);
	return found;
}

/*
 * Adds the filter at the first priority that accepts it. Among the BPF filters of one priority the
 * newest runs first, so psamp sees packets before the others can drop or redirect them.
 */
static int add_filter(struct clsact_filter *filter, const struct program *program)
{
	struct request request;
	int err = -EINVAL;

	for (uint32_t priority = 1; (err == -EINVAL || err == -EEXIST) && priority <= LAST_PRIORITY;
	     priority++) {
		request_init(&request, filter, priority);
		request.options.prog_fd = program->fd;
		err = bpf_tc_attach(&request.hook, &request.options);
		if (!err)
			filter->priority = priority;
	}
	return err;
}

int clsact_attach(struct clsact_filter *filter, const struct program *program,
		  const struct netdev *netdev)
{
	struct request request;
	int err;

	/* Without the lock, another psamp could take the filter for an orphan and remove it. */
	if ((filter->handle & ~HANDLE_NUMBER) == HANDLE_UNPINNED && filter->handle != locked_handle)
		return fail(
			lock_error,
			"%s: cannot reserve the socket name @psamp/filter/%x, which marks the filter as in use (%s); try again, or mount bpffs",
			netdev->name, filter->handle, strerror(-lock_error));
	/* psamp never removes the qdisc, because other tools may have put filters on it. */
	request_init(&request, filter, 0);
	err = bpf_tc_hook_create(&request.hook);
	if (err == -EEXIST && filter->point.direction == DIRECTION_OUT &&
	    has_ingress_qdisc(netdev->ifindex))
		return fail(
			err,
			"%s: its ingress qdisc leaves no room for clsact, which egress needs; use -d in, or replace that qdisc",
			netdev->name);
	if (err == -EEXIST)
		list_filters(filter->point, remove_if_orphan, &filter->point);
	if (!err || err == -EEXIST)
		err = add_filter(filter, program);
	if (err == -ENODEV)
		return err;
	if (err)
		return fail(
			err,
			"%s: cannot add a clsact filter (%s); the kernel needs sch_ingress and cls_bpf",
			netdev->name, strerror(-err));
	if (filter->priority > 1)
		log_warning(
			"%s: filters of another kind run before psamp's, and hide what they drop or redirect",
			netdev->name);
	return 0;
}

bool clsact_is_ours(struct clsact_filter *filter, const struct program_ids *ours)
{
	uint32_t last = filter->priority ?: LAST_PRIORITY;
	struct request request;

	for (uint32_t priority = filter->priority ?: 1; priority <= last; priority++) {
		request_init(&request, filter, priority);
		if (!bpf_tc_query(&request.hook, &request.options) &&
		    program_ids_have(ours, request.options.prog_id)) {
			filter->priority = priority;
			return true;
		}
	}
	return false;
}

int clsact_replace(const struct clsact_filter *filter, const struct program *program)
{
	struct request request;

	request_init(&request, filter, filter->priority);
	request.options.prog_fd = program->fd;
	request.options.flags = BPF_TC_F_REPLACE;
	return bpf_tc_attach(&request.hook, &request.options);
}

void clsact_detach(const struct clsact_filter *filter)
{
	struct request request;

	request_init(&request, filter, filter->priority);
	bpf_tc_detach(&request.hook, &request.options);
}
