/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Finds and mounts bpffs, and keeps psamp from pinning an instance where nobody would find it. */
#pragma once

#include <stdbool.h>

#define STANDARD_BPFFS "/sys/fs/bpf"

/* Looks at the nearest directory on the path that exists. */
bool bpffs_holds(const char *path);
/* Mounts bpffs on /sys/fs/bpf if the directory is below that, or else on the directory itself. */
int bpffs_mount_for(const char *pin_dir);
/* Returns the NAME of an `ip netns exec NAME` that has hidden the host's bpffs, or NULL. Free it.
 */
char *bpffs_hidden_by_netns(void);
