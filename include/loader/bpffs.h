/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds and mounts bpffs. It refuses to mount one that would disappear when the command ends,
 * because no later command could find an instance that is pinned there.
 */
#pragma once

#include <stdbool.h>

#define STANDARD_BPFFS "/sys/fs/bpf"

/* Returns true if the path, or else its nearest parent that exists, is in a bpffs. */
bool bpffs_holds(const char *path);
/* Mounts bpffs on /sys/fs/bpf if the directory is below that, or else on the directory itself. */
int bpffs_mount_for(const char *pin_dir);
/*
 * If this process runs under `ip netns exec NAME`, which hides the host's bpffs, returns NAME,
 * which the caller frees. Otherwise it returns NULL.
 */
char *bpffs_hidden_by_netns(void);
