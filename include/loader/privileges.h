/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* What the process must be allowed, checked before the kernel answers with a bare EPERM. */
#pragma once

/* CAP_BPF, CAP_NET_ADMIN and CAP_PERFMON. Also lifts the limit on descriptors. */
int privileges_check(void);
