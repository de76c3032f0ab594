// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/refusal.h"

#include <string.h>
#include <sys/utsname.h>

#include "base/log.h"
#include "loader/helpers.h"

#define KERNEL_ENOTSUPP 524

int explain_load_failure(const char *what, int err)
{
	const char *missing = err == -EPERM || err == -ENOMEM ? NULL : helpers_find_missing();
	const char *remedy = "PSAMP_DEBUG=1 shows the details";

	if (missing)
		return fail(
			err,
			"the kernel refuses %s, as it lacks %s(); psamp needs Linux 6.1 or later",
			what, missing);
	if (err == -EPERM)
		remedy =
			"the capabilities must be those of the host, not of a user namespace, and seccomp must allow bpf()";
	if (err == -ENOMEM)
		remedy = "allow more memory, or lower --ring-size";
	if (err == -ENOSYS)
		remedy = "it must be built with CONFIG_BPF_SYSCALL, and seccomp must allow bpf()";
	return fail(err, "the kernel refuses %s (%s); %s", what, strerror(-err), remedy);
}

int explain_program_failure(const char *what, int err)
{
	bool is_verifier = err == -EINVAL || err == -EACCES || err == -E2BIG || err == -EFAULT ||
			   err == -ENOSPC || err == -KERNEL_ENOTSUPP;
	struct utsname system = {};

	if (!is_verifier || helpers_find_missing())
		return explain_load_failure(what, err);
	uname(&system);
	return fail(
		err,
		"the verifier of Linux %s refuses %s (%s), which is a fault in psamp " VERSION
		"; please report it to where you got psamp, with your command and what it prints with PSAMP_DEBUG=1",
		system.release, what, strerror(-err));
}
