// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/privileges.h"

#include <linux/capability.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "abi/pinned.h"
#include "base/log.h"
#include "base/text.h"

static const struct {
	const char *name;
	int number, or_else;
} needed[] = {
	{ "CAP_BPF", CAP_BPF, CAP_SYS_ADMIN },
	{ "CAP_NET_ADMIN", CAP_NET_ADMIN, CAP_NET_ADMIN },
	{ "CAP_PERFMON", CAP_PERFMON, CAP_SYS_ADMIN },
};

static bool has(const struct __user_cap_data_struct *sets, int number)
{
	return sets[CAP_TO_INDEX(number)].effective & CAP_TO_MASK(number);
}

/* Raises the limit on open files, because `psamp run` holds a descriptor for each hook. */
static void allow_descriptors(void)
{
	const rlim_t wanted = 4 * MAX_INTERFACES;
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) || limit.rlim_cur >= wanted)
		return;
	if (limit.rlim_max < wanted &&
	    !setrlimit(RLIMIT_NOFILE, &(struct rlimit){ .rlim_cur = wanted, .rlim_max = wanted }))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

int privileges_check(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {};
	char missing[64] = "";

	if (syscall(SYS_capget, &header, sets))
		return fail(last_error(), "cannot read this process's capabilities: %m");
	for (size_t i = 0; i < ARRAY_SIZE(needed); i++)
		if (!has(sets, needed[i].number) && !has(sets, needed[i].or_else))
			text_append(missing, sizeof(missing), "%s%s", *missing ? ", " : "",
				    needed[i].name);
	if (*missing)
		return fail(-EPERM, "this process lacks %s; run it as root (sudo), or grant that",
			    missing);
	allow_descriptors();
	return 0;
}
