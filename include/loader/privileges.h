/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Checks the process's capabilities in advance, so that the user is told which one is missing
 * instead of getting a bare EPERM from the kernel.
 */
#pragma once

/*
 * Fails unless the process has CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON. CAP_SYS_ADMIN can stand in
 * for the first and the last. It also raises the limit on open files.
 */
int privileges_check(void);
