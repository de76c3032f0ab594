// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/bpffs.h"

#include <fcntl.h>
#include <libgen.h>
#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/directory.h"
#include "base/log.h"

bool bpffs_holds(const char *path)
{
	char *copy = string_copy(path), *at = copy;
	struct statfs status = {};

	while (statfs(at, &status) && strcmp(at, ".") != 0 && strcmp(at, "/") != 0)
		at = dirname(at);
	free(copy);
	return status.f_type == BPF_FS_MAGIC;
}

static bool are_one_file(const char *first, const char *second)
{
	struct stat a, b;

	return !stat(first, &a) && !stat(second, &b) && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

/* `ip netns exec` mounts a new sysfs, and gives the namespace's name as its source. */
char *bpffs_hidden_by_netns(void)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	const struct mntent *entry;
	char *name = NULL, *path;

	while (mounts && (entry = getmntent(mounts)))
		if (!strcmp(entry->mnt_dir, "/sys"))
			string_set(&name, entry->mnt_fsname);
	if (mounts)
		endmntent(mounts);
	path = string_format("/run/netns/%s", name ?: "");
	if (!are_one_file(path, "/proc/self/ns/net"))
		string_set(&name, NULL);
	free(path);
	return name;
}

/*
 * Returns true if a process other than psamp keeps this mount namespace alive. It also returns true
 * if /proc does not let us find out.
 */
static bool mount_would_last(void)
{
	bool lasts = access("/proc/self/ns/mnt", F_OK) != 0;
	struct strings processes = {};

	directory_list(AT_FDCWD, "/proc", &processes);
	for_each(process, &processes) {
		char mounts[64], program[64];

		snprintf(mounts, sizeof(mounts), "/proc/%.16s/ns/mnt", *process);
		snprintf(program, sizeof(program), "/proc/%.16s/exe", *process);
		lasts = lasts ||
			(!access(mounts, F_OK) ? are_one_file(mounts, "/proc/self/ns/mnt") &&
							 !are_one_file(program, "/proc/self/exe")
					       : errno == EACCES);
	}
	strings_free(&processes);
	return lasts;
}

static int check_mount_lasts(void)
{
	char *netns = bpffs_hidden_by_netns();
	int err = 0;

	if (netns)
		err = fail(
			-EXDEV,
			"'ip netns exec' hides the host's bpffs, and one that is mounted here would end with the command; use 'nsenter --net=/run/netns/NAME psamp attach --name NAME ...', or 'psamp run'");
	else if (!mount_would_last())
		err = fail(
			-EXDEV,
			"there is no bpffs here, and one that is mounted in this mount namespace would end with the command; give a --pin-dir in the host's bpffs, or use 'psamp run'");
	free(netns);
	return err;
}

int bpffs_mount_for(const char *pin_dir)
{
	bool standard = !strncmp(pin_dir, STANDARD_BPFFS "/", strlen(STANDARD_BPFFS "/"));
	const char *place = standard ? STANDARD_BPFFS : pin_dir;
	struct strings hidden = {};
	int err = check_mount_lasts(), fd;

	if (err)
		return err;
	err = directory_make(place);
	fd = err ? -1 : open(place, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		return fail(err ?: last_error(), "cannot make %s (%m); choose another --pin-dir",
			    place);
	/* If two processes mounted at once, the second would hide what the first has pinned. */
	flock(fd, LOCK_EX);
	directory_list(fd, ".", &hidden);
	if (bpffs_holds(place))
		err = 0;
	else if (hidden.count)
		err = fail(
			-ENOTEMPTY,
			"%s is not in bpffs, and mounting that would hide its files; choose another --pin-dir",
			place);
	else if (mount("bpf", place, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700"))
		err = fail(
			last_error(),
			"cannot mount bpffs on %s (%m); that takes CAP_SYS_ADMIN, so have root run 'mount -t bpf bpf %s'",
			place, place);
	strings_free(&hidden);
	close(fd);
	return err;
}
